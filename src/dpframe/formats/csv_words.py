# ruff: noqa: RUF001
"""The words that tables of stops use, in many languages. They are compared by ``key``."""

from __future__ import annotations

import re
import unicodedata


def fold(text: str) -> str:
    """Lower case without accents, with wide and raised characters made plain."""
    if not text.isascii():
        letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", "".join(letters))
    return text.casefold()


def words(text: str) -> list[str]:
    """``Ready_Time`` and ``readyTime`` both give ``["ready", "time"]``."""
    return re.findall(r"[^\W_]+|°", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def key(text: str) -> str:
    return "".join(words(text))


def vocabulary(spellings: str) -> frozenset[str]:
    return frozenset(map(key, spellings.split()))


def _by_spelling(table: dict[str, str]) -> dict[str, str]:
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
CERTAIN = _by_spelling(_CERTAIN)
"""Headers that decide a column's meaning alone."""

MASS = "weight gewicht poids peso waga masa vikt vægt vekt paino hmotnost ağırlık вес масса вага 重量 重さ 무게 중량"
VOLUME = "volume vol cube volumen volym objętość objem hacim объем 体积 體積 容積 부피"
_LIKELY = {
    "name": "nom nombre nome naam navn namn nimi nazwa název kunde klant cliente klient kund название наименование "
    "имя клиент назва 名称 名稱 名前 客户 客户名称 顧客名 이름 명칭 고객명",
    "x": "xkoordinate koordinatex coordinatex coordenadax coordonnéex xposition positionx locationx rechtswert x坐标 "
    "横坐标 x座標 x좌표",
    "y": "ykoordinate koordinatey coordinatey coordenaday coordonnéey yposition positiony locationy hochwert y坐标 "
    "纵坐标 y座標 y좌표",
    "latitude": "gpslat gpslatitude geolat latitudine breedtegraad szerokośćgeograficzna enlem широта 纬度 緯度 위도",
    "longitude": "gpslon gpslng gpslong gpslongitude geolon geolng longitudine lengtegraad laengengrad "
    "długośćgeograficzna boylam долгота довгота 经度 經度 経度 경도",
    "demand": f"{MASS} {VOLUME} nachfrage liefermenge bestellmenge quantité cantidad carga quantidade quantità "
    "domanda vraag hoeveelheid ilość popyt množství miktar talep количество колво спрос потребность груз кількість "
    "需求 需求量 数量 數量 需要 需要量 수요 수요량 수량",
    "earliest": "von ab frühestens öffnet öffnung beginn anfang zeitvon uhrzeitvon début ouverture auplustôt "
    "heuredébut heurededébut heuredouverture desde inicio apertura horainicio horadeinicio horadeapertura abertura "
    "dalle inizio vanaf begintijd starttijd startzeit od från fra от начало "
    "открытие времяс 最早 最早时间 开始 开始时间 最早到达时间 左时间窗 時間窗開始 開始 開始時間 開始時刻 시작 시작시간",
    "latest": "bis spätestens schließt ende zeitbis uhrzeitbis fin fermeture auplustard heurefin heuredefin "
    "heuredefermeture hasta cierre horafin horadefin horadecierre fim até fechamento alle chiusura tot eindtijd "
    "endzeit till до конец окончание закрытие времядо 最晚 最晚时间 结束 结束时间 最晚到达时间 右时间窗 結束時間 終了 "
    "終了時間 終了時刻 종료 종료시간",
    "window": "window tw timewindow timewindows slot timeslot hours openinghours openingtimes businesshours "
    "zeitfenster lieferfenster lieferzeitfenster lieferzeit öffnungszeit öffnungszeiten créneau créneauhoraire "
    "plagehoraire horaires horario ventana ventanahoraria franjahoraria janela orario fasciaoraria tijdvenster "
    "tijdvak openingstijden oknoczasowe окно временноеокно окнодоставки интервал времядоставки часыработы 时间窗 "
    "时间窗口 時間窗 营业时间 時間帯 時間枠 時間指定 営業時間 시간대 배송시간 영업시간",
    "service": "stopduration visitduration dwell unloadtime unloadingtime unloading handlingtime timeonsite onsitetime "
    "timeatstop svctime servicezeit servicedauer standzeit entladezeit abladezeit verweildauer dauer durée "
    "tempsdeservice duréedeservice duración tiempodeservicio tiemposervicio tempodeserviço duração durata "
    "tempodiservizio servicetijd duur lostijd czasobsługi времяобслуживания обслуживание разгрузка времяразгрузки "
    "服务时间 服务时长 服務時間 作業時間 サービス時間 서비스시간 작업시간",
    "type": "locationtype pointtype sitetype typ art rolle tipo soort rodzaj тип 类型 類型 種別 種類 区分 유형 구분",
    "capacity": "truckcapacity vancapacity maxcapacity loadcapacity weightcapacity volumecapacity vehcapacity "
    "kapazität kapazitaet fahrzeugkapazität nutzlast capacité capacidad capacidade capacità capaciteit ładowność "
    "kapacita kapacitet kapasite вместимость грузоподъемность 容量 载重 载重量 車輛容量 车辆容量 積載量 용량 적재량",
    "vehicles": "numvehicles numberofvehicles vehiclecount fahrzeuge anzahlfahrzeuge véhicules vehículos veículos "
    "veicoli voertuigen 车辆数 車両数 차량수",
    "unit": "unit uom unitofmeasure weightunit demandunit quantityunit einheit mengeneinheit unité unidad unidade "
    "unità eenheid jednostka едизм единица 单位 單位 単位 단위",
}
LIKELY = _by_spelling(_LIKELY)
"""Headers that need cells to match, as they are used for other things too."""

MASSES, VOLUMES = vocabulary(MASS), vocabulary(VOLUME)
AROUND_LOADS = vocabulary(
    "total gross order ordered delivery shipment cargo customer number num no nr nb n of count anzahl aantal nombre "
    "número de di"
)
AROUND_TIMES = vocabulary(
    "time times hour hours window tw slot delivery deliver arrival arrive visit appointment available availability "
    "business date at zeitfenster lieferung anlieferung lieferzeit lieferfenster öffnungszeit zeit uhrzeit livraison "
    "créneau heure hora horario ventana entrega consegna orario levering tijdvenster доставка доставки окно "
    "окна время"
)
OPENING = vocabulary("earliest early ready open opens opening start starts begin from after")
CLOSING = vocabulary("latest late due close closes closing end ends to until till by before deadline")
SHORT_BOUNDS = {"de": "earliest", "van": "earliest", "с": "earliest", "a": "latest", "do": "latest", "по": "latest"}
"""Words so short that only clock times below them make them the ends of a window."""

CONSTRAINING = vocabulary(
    "demand quantity qty load weight volume capacity pickup backhaul vehicle vehicles time window tw earliest latest "
    "ready due deadline release service duration before after predecessor precedence priority skill skills max limit "
    "optional"
)
CONSTRAINING_STEMS = vocabulary(
    "zeit dauer fenster abhol priorit priorid fahrzeug kapazit heure horaire durée ramassage tiempo horari ventana "
    "recogida tempo orario tijd czas время времени приоритет 时间 時間 時刻 优先 優先 取货 集荷 시간 우선"
)
"""Parts of words, for languages that join them. They count above numbers only."""
PACE = vocabulary("speed velocity geschwindigkeit vitesse velocidad velocidade velocità snelheid скорость 速度 속도")
DAYS = vocabulary("day weekday tag wochentag jour día giorno dag день 曜日 요일")
PARTS_OF_DAY = vocabulary(
    "am pm morning afternoon evening vormittag vormittags nachmittag nachmittags matin aprèsmidi mañana tarde manhã "
    "mattina pomeriggio ochtend middag утро вечер 上午 下午 午前 午前中 午後 오전 오후"
)

_DEPOT = "depot depo depósito депо デポ 车场 車場 配送中心 配送センター 차고지"
_WAREHOUSE = (
    "warehouse hub dc distributioncenter distributioncentre lager zentrallager hauptlager betriebshof entrepôt almacén "
    "armazém bodega magazzino magazijn magazyn sklad varasto raktár склад 仓库 倉庫 物流中心 物流センター 창고 물류센터"
)
DEPOTS, WAREHOUSES = vocabulary(_DEPOT), vocabulary(_WAREHOUSE)
BASES = vocabulary(
    "start origin base home hq headquarters factory plant garage yard basis zentrale baza база 基地 拠点"
)
KINDS = vocabulary("type kind role category class function kategorie catégorie categoría категория")
AROUND_DEPOTS = vocabulary(
    "the our main central start end north south east west nord süd ost sud ouest principal centrale центральный главный"
)
PICKUPS = vocabulary("pickup backhaul abholung ramassage recogida coleta ritiro ophalen забор 取货 集荷")
FIRST, SECOND = vocabulary("1 first 1st"), vocabulary("2 second 2nd alternative")
YES = vocabulary(
    "true yes y x depot wahr vrai ja j oui sí sim tak ano verdadero verdadeiro vero waar да истина 是 はい 예"
)
NO = vocabulary("false no n falsch faux nein non nee nej não nie ne falso onwaar нет ложь 否 いいえ 아니오")
