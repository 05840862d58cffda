"""One timetable for each route, which holds whatever the rules do to time and demand of it.

``probe`` finds out how a stranger's rule uses the clock, and the problem's ``Clock`` then arranges the rules so that
the search counts its delays, and the deadlines that ``trends`` finds in it. ``timekeeper`` reads both off a ``replay``
of a route, and hands them to a ``Schedule`` in plain Python. ``vetting`` tries that timetable on the rules.
"""
