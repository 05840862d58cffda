# ruff: noqa: RUF001
"""The words that tables of stops use, in many languages. They are compared by ``key``."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower case without accents, with wide and raised characters made plain."""
    if not text.isascii():
        letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", "".join(letters))
    return text.casefold().replace("ł", "l").replace("ø", "o")


def words(text: str) -> list[str]:
    """``Ready_Time`` and ``readyTime`` both give ``["ready", "time"]``."""
    return re.findall(r"[^\W_]+|°", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def key(text: str) -> str:
    return "".join(words(text))


def label(header: str) -> str:
    """A header or a word as it is shown, however its accents and spaces are encoded."""
    return " ".join(unicodedata.normalize("NFC", header).split())


def label_key(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def loose(text: str) -> str:
    """Case and spacing do not matter, but accents and punctuation do."""
    return "".join(label(text).casefold().split())


def vocabulary(spellings: str) -> frozenset[str]:
    return frozenset(map(key, spellings.split()))


def by_spelling(table: dict[str, str]) -> dict[str, str]:
    return {spelling: meaning for meaning, spellings in table.items() for spelling in vocabulary(spellings)}


_CERTAIN = {
    "id": "id no nr num number index node nodeid stopid stopno stopnumber customerid customerno customernumber "
    "custno locationid",
    "name": "name stop stopname customer customername client label location locationname place city site",
    "x": "x xcoord xcoordinate coordx xpos posx easting",
    "y": "y ycoord ycoordinate coordy ypos posy northing",
    "latitude": "latitude lat stoplat latdeg breite breitengrad latitud",
    "longitude": "longitude lon long lng stoplon londeg länge längengrad longitud",
    "demand": "demand demands quantity qty load weight amount units pallets parcels bedarf menge demande demanda",
    "earliest": "earliest earliesttime earlieststart ready readytime open opens opening opentime start starttime "
    "from timefrom twstart twopen twearly twfrom windowstart windowopen timewindowstart",
    "latest": "latest latesttime lateststart due duedate duetime close closes closing closetime end endtime "
    "to until timeto deadline twend twclose twlate twto windowend windowclose timewindowend",
    "service": "service servicetime serviceduration duration stoptime dwelltime",
    "depot": "depot isdepot",
    "type": "type kind role nodetype stoptype",
    "capacity": "capacity vehiclecapacity",
    "vehicles": "vehicles fleetsize",
    "skills": "skills skill requiredskills requiredskill skillsrequired skillsneeded requires needs",
    "priority": "priority prio priorität priorité prioridad prioridade priorità prioriteit",
    "destination": "destinationid destinationstop delivertostop deliveratstop",
}
CERTAIN = by_spelling(_CERTAIN)
"""Headers that decide a column's meaning alone."""

_LIKELY = {
    "name": "nom nombre nome naam navn namn nimi nazwa název kunde klant cliente klient kund название наименование "
    "имя клиент назва 名称 名稱 名前 客户 客户名称 顧客名 이름 명칭 고객명",
    "x": "横坐标",
    "y": "纵坐标",
    "earliest": "左时间窗",
    "latest": "右时间窗",
    "window": "hours openinghours openingtimes businesshours öffnungszeit öffnungszeiten openingstijden часыработы "
    "营业时间 時間指定 営業時間 영업시간 horairesdouverture horariodeatención",
    "service": "unloading dwell обслуживание разгрузка",
    "vehicles": "vehiclecount fahrzeuge véhicules vehículos veículos veicoli voertuigen 车辆数 車両数 차량수",
    "unit": "unit uom unitofmeasure weightunit demandunit quantityunit einheit mengeneinheit unité unidad unidade "
    "unità eenheid jednostka едизм единица 单位 單位 単位 단위",
}
LIKELY = by_spelling(_LIKELY)
"""Idioms that need cells to match. All other headers are read by their words."""

SHORT_BOUNDS = by_spelling({"earliest": "de da van с", "latest": "a do по"})
"""Words so short that only clock times below them make them the ends of a window."""

PARTS_OF_DAY = vocabulary(
    "am pm morning afternoon evening vormittag vormittags nachmittag nachmittags matin aprèsmidi mañana tarde manhã "
    "mattina pomeriggio ochtend middag утро вечер 上午 下午 午前 午前中 午後 오전 오후"
)

DEPOT = "depot depo depósito депо デポ 车场 車場 配送中心 配送センター 차고지"
WAREHOUSE = (
    "warehouse hub dc distributioncenter distributioncentre lager zentrallager hauptlager betriebshof entrepôt almacén "
    "armazém bodega magazzino magazijn magazyn sklad varasto raktár склад 仓库 倉庫 物流中心 物流センター 창고 물류센터"
)
DEPOTS, WAREHOUSES = vocabulary(DEPOT), vocabulary(WAREHOUSE)
BASES = vocabulary(
    "start origin base home hq headquarters factory plant garage yard basis zentrale baza база 基地 拠点"
)
CATEGORIES = vocabulary("type kind role category class function kategorie catégorie categoría категория")
AROUND_DEPOTS = vocabulary(
    "the our main central start end north south east west nord süd ost sud ouest principal centrale центральный главный"
)
YES = vocabulary(
    "true yes y x s o t depot wahr vrai ja j oui sí sim tak ano verdadero verdadeiro vero waar да истина 是 はい 예"
)
NO = vocabulary("false no n f falsch faux nein non nee nej não nie ne falso onwaar нет ложь 否 いいえ 아니오")
