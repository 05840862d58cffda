"""One timetable for each route, which holds whatever the rules do to time and demand of it.

``probe`` finds out how a stranger's rule uses the clock, and the problem's ``Clock`` then arranges the rules so that
the search counts its delays. ``timekeeper`` reads those delays off a ``replay`` of a route, hands them to a
``Schedule`` in plain Python, and tries the timetable on the rules that read the clock.
"""
