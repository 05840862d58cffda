"""The keys and sections of PyVRP's dialect of VRPLIB, and ours for the rules that it lacks."""

from typing import Any

from dpframe import Section


def _by_node(name: str, **form: Any) -> Section:
    return Section(name, per="node", least=0, **form)


def _by_vehicle(name: str, **form: Any) -> Section:
    return Section(f"vehicles_{name}", per="vehicle", least=0, **form)


RECORDS = Section("records", holds=object, title="a day with vehicles, priorities or pickups")
"""What ``with_records`` makes."""

SECTIONS = (
    RECORDS,
    Section("depots", per="line", holds="node", keyword="DEPOT", title="several depots (DEPOT_SECTION)"),
    _by_node("demands", width=None, keyword="DEMAND", title="several demands for a node (DEMAND_SECTION)"),
    _by_node("linehaul", width=None),
    _by_node("backhaul", width=None),
    _by_node("release_time"),
    _by_node("prize"),
    Section("pickup_and_delivery", per="node", width=6),
    _by_vehicle("capacity", width=None, unbounded=True, keyword="CAPACITY"),
    _by_vehicle("depot", holds="node"),
    _by_vehicle("fixed_cost"),
    _by_vehicle("unit_distance_cost"),
    _by_vehicle("max_distance", unbounded=True),
    _by_vehicle("max_duration", unbounded=True),
    _by_vehicle("allowed_clients", holds="node", width=None),
    _by_vehicle("reload_depot", holds="node", width=None),
    _by_vehicle("max_reloads", holds=int),
    # PyVRP skips those below.
    Section("backhaul_order", holds=str),
    Section("pairs", per="line", holds="node", width=2, keyword="PAIR"),
    Section("traffic", per="line", width=2, least=0),
    _by_node("other_time_windows", width=None, unbounded=True),
    _by_node("late_cost", unbounded=True),
    Section("objectives", holds=str, width=None, keyword="OBJECTIVE"),
    _by_node("priority", holds=int),
    _by_node("reload_time"),
    _by_node("skills", holds=str, width=None),
    _by_vehicle("end_depot", holds="node", width=None),
    _by_vehicle("unit_duration_cost"),
    _by_vehicle("id", holds=int),
    _by_vehicle("speed"),
    _by_vehicle("time_window", width=2, unbounded=True),
    _by_vehicle("loading_time"),
    _by_vehicle("max_stops", holds=int),
    _by_vehicle("break", width=None),
    _by_vehicle("skills", holds=str, width=None),
)

OPEN = ("OVRP", "OVRPTW")

NEEDS = {
    **dict.fromkeys(("RICHVRP", "HFVRP", "HVRP", *OPEN), ()),
    **dict.fromkeys(("MDVRP", "MDVRPTW"), ("vehicles_depot",)),
    # Elsewhere these letters stand for split deliveries.
    "SDVRPTW": ("vehicles_allowed_clients",),
    **dict.fromkeys(("PCVRP", "PCVRPTW"), ("prize",)),
    **dict.fromkeys(("VRPB", "VRPBTW"), ("backhaul",)),
    **dict.fromkeys(("MTVRP", "MTVRPTW"), ("vehicles_reload_depot",)),
    "MTVRPTWR": ("vehicles_reload_depot", "release_time"),
    "PDPTW": ("pickup_and_delivery", "pairs"),
}
"""Each TYPE, with the sections that tell it apart. A PDPTW needs one of its two, and the others need all."""

ROUNDINGS = {
    **dict.fromkeys(("HFVRP", "MDVRPTW", "SDVRPTW"), "nint/1000"),
    **dict.fromkeys(("PCVRPTW", "MTVRPTWR"), "trunc1"),
    "PDPTW": "exact",
}
"""Those of the published costs."""


def keyword(name: str) -> str:
    return next(section.spellings[0] for section in SECTIONS if section.name == name)
