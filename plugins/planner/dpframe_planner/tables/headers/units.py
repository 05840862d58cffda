# ruff: noqa: RUF001
"""Units of measure as people write them, with exact sizes."""

import re
from fractions import Fraction

import attrs

from dpframe_planner.tables.headers.words import fold, key, vocabulary, words


@attrs.frozen
class Unit:
    name: str
    kind: str
    """mass, volume, length, time, angle, count, clock (a way to write times) or unknown."""
    size: Fraction | None = None
    """In kg, litres, km, minutes or degrees. None where there is no one size: a ton is 907, 1000 or 1016 kg."""


_TABLE = {
    "mass": {
        "kg = 1": "kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos кг 公斤 千克 キロ",
        "g = 0.001": "gr gram grams gramm gramme grammes gramos г гр 克",
        "t = 1000": "tonne tonnes tonnen mt metricton metrictons toneladas tonnellate т тонн тонны 吨 噸 トン 톤",
        "quintals = 100": "quintal quintali qli",
        "lb = 0.45359237": "lbs pound pounds",
        "oz = 0.028349523125": "ounce ounces",
        "short tons = 907.18474": "shortton uston ustons",
        "long tons = 1016.0469088": "longton",
        "tons": "ton",
        "cwt": "",
    },
    "volume": {
        "l = 1": "lt ltr litre litres liter liters litros litri dm3 л 升",
        "ml = 0.001": "cm3 мл",
        "hl = 100": "",
        "m3 = 1000": "cbm mc cubicmeter cubicmeters cubicmetre cubicmetres м3 立方米 立方",
        "ft3 = 28.316846592": "cuft cft cubicfeet",
        "US gal = 3.785411784": "usgallons",
        "imp gal = 4.54609": "ukgal imperialgallons",
        "gal": "gallon gallons",
    },
    "length": {
        "km = 1": "kms kilometer kilometers kilometre kilometres км 公里 千米",
        "m = 0.001": "meter meters metre metres metros metri м 米",
        "cm = 0.00001": "см",
        "mm = 0.000001": "мм",
        "mi = 1.609344": "mile miles",
        "ft = 0.0003048": "feet foot",
        "yd = 0.0009144": "yards",
    },
    "time": {
        "ms = 1/60000": "msec millis milliseconds",
        "s = 1/60": "sec secs second seconds sek sekunden secondes seg segundos secondi seconden с сек 秒 초",
        "min = 1": "mins mn minute minutes minuten minutos minuti minut минут минуты мин хв 分 分钟 分鐘 분",
        "h = 60": "hr hrs hour hours std stunde stunden heures horas ore uur uren godz ч час часы часов 小时 小時",
        "days = 1440": "d day tage jours días",
    },
    "angle": {
        "degrees = 1": "° deg degree dd grad degrés grados graus gradi град градусы 度",
        "rad = 57.29577951308232": "radian radians",
    },
    "count": {
        "units": "unit einheiten unités unidades",
        "pieces": "piece articles artikel artículos eaches lineitem pcs pc items item ea stk stück stuks piezas pezzi "
        "szt шт 件 件数 个 個 個数 개",
        "pallets": "pallet plt plts pal palette paletten palettes palets palés palety palet paletowe paletowych "
        "europallets eurpal europalette europaletten epal tarimas skids stellplätze palletplaatsen bancali paletes "
        "паллеты 托盘 パレット",
        "packages": "package pkg pkgs parcel parcels pakete colis colli paquetes pacotes pacchi pakketten bultos "
        "volumes paczki packstücke kolli handlingunits",
        "boxes": "box carton cartons ctn ctns case cases kartons cajas caixas scatole cartoni dozen kartony коробки 箱 "
        "箱数 박스",
        "crates": "crate kisten caisses kratten krat gebinde bacs ящики",
        "bags": "bag sacks säcke sacs sacos sacchi zakken",
        "totes": "tote",
        "bins": "bin containers behälter conteneurs contenedores",
        "meals": "portions repas menus portionen raciones refeições pasti maaltijden",
        "trolleys": "trolley carts chariots carros karren",
        "kegs": "keg fässer fûts barriles barris fusti fusten",
        "bottles": "bottle",
        "cages": "cage rollcages rollcontainer rollcontainers rolcontainers rolls rollis",
        "passengers": "pax seats persons people students",
        "ldm": "lademeter laadmeter laadmeters mètreslinéaires loadingmeters loadingmetres",
    },
    "clock": {"hhmm": "military", "hh:mm": "", "mm:ss": ""},
}
"""By kind, each unit with its size if it has one, and its other spellings."""
_ENTRIES = [(kind, *entry.partition(" = "), others) for kind in _TABLE for entry, others in _TABLE[kind].items()]
_OTHERS = {Unit(name, kind, Fraction(size) if size else None): others for kind, name, _, size, others in _ENTRIES}
UNITS = {unit.name: unit for unit in _OTHERS}
SPELLINGS = {key(name): unit for name, unit in UNITS.items() if ":" not in name}
SPELLINGS |= {spelling: unit for unit, others in _OTHERS.items() for spelling in vocabulary(others)}
MINUTE, KM = UNITS["min"], UNITS["km"]

_REMARKS = vocabulary(
    "in en im в optional required approx est estimated avg average total net gross max per vehicle truck van stop "
    "order customer daily after from since midnight start local time decimal gps wgs wgs84 84 "
    "epsg 4326 utm east north n e"
)
_CLOCK_FORMAT = re.compile(r"\bhh?[:.]mm\b|\buhr(zeit)?\b|\b(12|24)[ -]?h|am ?/ ?pm|чч:мм")


def lookup(spelling: str) -> Unit | None:
    return SPELLINGS.get(key(spelling))


def in_remark(remark: str) -> Unit | None:
    """The unit in what a header has in brackets. Words that are not known to be harmless make an unknown unit."""
    if _CLOCK_FORMAT.search(fold(remark)):
        return UNITS["hh:mm"]
    if re.search(r"\b(mm?:ss|min:sec)\b", fold(remark)):
        return UNITS["mm:ss"]
    rest = "".join(word for word in words(remark) if word not in _REMARKS) + "".join(re.findall("[%$€£¥]", remark))
    if rest in ("count", "number", "no", "qty"):
        return UNITS["units"]
    if not rest or rest in SPELLINGS:
        return SPELLINGS.get(rest)
    if (scaled := re.fullmatch(r"x?(10{1,6})(\D.*)", rest)) and (unit := SPELLINGS.get(scaled[2])) and unit.size:
        return Unit(f"{scaled[1]} {unit.name}", unit.kind, unit.size * int(scaled[1]))
    return Unit(" ".join(fold(remark).split()), "unknown")


def ratio(source: Unit, target: Unit) -> Fraction | None:
    """How many of ``target`` make one ``source``, or None if that cannot be known."""
    if source == target or (source.kind == target.kind == "count" and UNITS["units"] in (source, target)):
        return Fraction(1)
    return source.size / target.size if source.kind == target.kind and source.size and target.size else None


def scale(value: float, factor: Fraction) -> float:
    """``value`` counts as the decimal that was written, so that 1.1 t is 1100 kg and not a hair more."""
    return value if factor == 1 or abs(value) == float("inf") else float(Fraction(repr(value)) * factor)
