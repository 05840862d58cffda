"""The headers of a table of stops, and of one of depots."""

import attrs

from dpframe_planner.tables.headers.phrases import Pattern
from dpframe_planner.tables.headers.vocabulary import POINTS, Vocabulary
from dpframe_planner.tables.headers.words import CERTAIN, LIKELY

FURTHER = ("pickup", "earliest2", "latest2", "window2", "skills", "priority", "rank", "destination", "shipment")
"""The meanings that only the general problem honours."""
TIES = ("vehicle", "excluded", "territory", "start")
"""Those that tie a stop to some of the vehicles."""
DEPOT_AXES = ("depot latitude", "depot longitude")
TIMES = ("earliest", "latest", "window", "service")
LOAD_KINDS = ("mass", "volume", "count")

_OF_STOP = "stop order customer place delivery destination"
_DEGREES = "gps coordinate angle_unit x y"
_AT = f"{_OF_STOP} address until {_DEGREES}"
_LOAD = "demand|mass|volume|mass_unit|volume_unit|count_unit"
_AMOUNT = f"{_LOAD} total gross average count need place first second third stop order customer"
_WHEN = "time window time_unit clock_unit arrival available need date stop place order customer delivery first"
_LASTING = "service duration time time_unit clock_unit average place stop order customer delivery"


def _spans(number: str, mark: str) -> list[Pattern]:
    return [
        Pattern(f"earliest{number}", f"not before {mark}", _WHEN),
        Pattern(f"latest{number}", f"not after {mark}", _WHEN),
        Pattern(f"latest{number}", f"late {mark}", f"{_WHEN} from until service"),
        Pattern(f"earliest{number}", f"early {mark}", f"{_WHEN} from service"),
        Pattern(f"latest{number}", f"until|close {mark}", f"{_WHEN} open service"),
        Pattern(f"earliest{number}", f"from|open {mark}", f"{_WHEN} service"),
        Pattern(f"window{number}", f"window {mark}", f"{_WHEN} open service"),
    ]


OF_STOPS = Vocabulary(
    (
        *("id", "name", "x", "y", "latitude", "longitude", *POINTS, "demand", "unit", "capacity", "vehicles"),
        *(*TIMES, "depot", "type", "status", *FURTHER, *TIES, "ignore"),
    ),
    CERTAIN,
    LIKELY,
    [
        Pattern("point", "latitude longitude", _AT),
        Pattern("latitude", "latitude", _AT),
        Pattern("longitude", "longitude", _AT),
        Pattern("depot latitude", "latitude depot", f"{_DEGREES} from place"),
        Pattern("depot longitude", "longitude depot", f"{_DEGREES} from place"),
        Pattern("point", "x y", _AT),
        Pattern("x", "x", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("y", "y", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("point", "coordinate|gps", _AT),
        Pattern("id", "id order|stop|customer|place|delivery", _OF_STOP),
        Pattern("name", "name", f"{_OF_STOP} until first second venue"),
        Pattern("demand", _LOAD, f"{_AMOUNT} delivery"),
        Pattern("pickup", "pickup", f"{_AMOUNT} return until"),
        Pattern("unit", "unit", "mass demand volume"),
        Pattern("capacity", "capacity", f"{_LOAD} max vehicle"),
        Pattern("vehicles", "count vehicles", "available max total"),
        Pattern("service", "duration", _LASTING.replace(" delivery", "")),
        Pattern("service", "service duration|time|time_unit", f"{_LASTING} loading"),
        Pattern("service", "stop|place time|time_unit", "stop place time time_unit average"),
        Pattern("service", "stop|service length", "time_unit"),
        *_spans("", ""),
        *_spans("2", "second"),
        Pattern("date", "date|day", "window stop order delivery arrival service route average need shift"),
        Pattern("window", "time", f"{_WHEN} open"),
        Pattern("window", "time_unit arrival|delivery"),
        Pattern("status", "status|active|inactive", f"{_OF_STOP} average"),
        Pattern("type", "type", "stop order place delivery service action"),
        Pattern("type", "action", "stop order"),
        Pattern("type", "pickup delivery"),
        Pattern("priority", "priority", f"{_OF_STOP} level"),
        Pattern("rank", "priority rank", _OF_STOP),
        Pattern("skills", "skill|need", "skill need vehicle driver order"),
        Pattern("excluded", "not vehicle|vehicles|driver", "assigned id name type"),
        Pattern("vehicle", "vehicle|vehicles|driver|route|plate|assigned", "id name type need fixed until delivery"),
        Pattern("territory", "zone", "id name assigned delivery service customer"),
        Pattern("depot", "depot", "id name from assigned place delivery"),
        Pattern("destination", "destination", "id name stop place"),
        Pattern("id", "id|order", "order id"),
        Pattern("name", "stop|customer|place", "delivery destination"),
        Pattern("demand", "delivery"),
    ],
)

_OF_DEPOT = ("id", "name", "x", "y", "latitude", "longitude", *POINTS, *TIMES, "type", "status", "ignore")
OF_DEPOTS = Vocabulary(
    _OF_DEPOT,
    {spelling: meaning for spelling, meaning in CERTAIN.items() if meaning in _OF_DEPOT},
    {spelling: meaning for spelling, meaning in LIKELY.items() if meaning in _OF_DEPOT},
    [
        *(
            attrs.evolve(pattern, allows=f"{pattern.allows} depot")
            for pattern in OF_STOPS.patterns
            if pattern.meaning in (*_OF_DEPOT, "point")
        ),
        Pattern("service", "loading duration|time|time_unit", f"{_LASTING} depot"),
        Pattern("name", "depot"),
    ],
    prefix="depots:",
)
