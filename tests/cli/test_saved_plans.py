"""Orders and drivers keep their identity, in every output and when a plan is read again."""

import csv
import html
import itertools
import json
import random
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

from cli.harness import QUICK
from dpframe.model.data.instance import SetAside
from dpframe.registry import Registry

VANS = ("--fleet", "vans.csv")
EXACT = (*QUICK[:-1], 5000)
READ_BACK = ("csv", "json", "sol")
COST = pytest.approx(35.5139448)


@pytest.fixture(autouse=True)
def plans(cli):
    shutil.copytree(Path(__file__).parent / "plans", ".", dirs_exist_ok=True)


def save(cli, *arguments, suffixes=READ_BACK):
    also = [word for suffix in suffixes for word in ("--also", f"saved.{suffix}")]
    done = cli("solve", *arguments, *EXACT, *also, "--json")
    assert done.status == 0, done.err
    return done.record


def edit(path, old, new):
    content = Path(path).read_text()
    assert old in content
    Path(path).write_text(content.replace(old, new))


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sheets_of(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def driven(record, key="names"):
    routes = zip(record["vehicle_names"], record[key], strict=True)
    return {vehicle: sorted(route[1:-1]) for vehicle, route in routes}


@pytest.mark.parametrize("first", ["SO-1", "007", "=A1"])
def test_an_orders_own_id_is_in_every_output(cli, first):
    edit("orders.csv", "SO-1", first)
    record = save(cli, "orders.csv", *VANS, suffixes=(*READ_BACK, "xlsx", "geojson", "html"))
    pairs = {
        pair for route in zip(record["order_ids"], record["names"], strict=True) for pair in zip(*route, strict=True)
    }
    assert (first, "Bakery") in pairs
    assert sorted(node for route in record["routes"] for node in route[1:-1]) == [1, 2, 3, 4]
    assert {(row["id"].lstrip("'"), row["name"]) for row in rows_of("saved.csv")} == pairs
    sheets = sheets_of("saved.xlsx")
    assert {row[1:3] for title in ("Anna", "Bram") for row in sheets[title][1:]} == pairs
    features = [each["properties"] for each in json.loads(Path("saved.geojson").read_text())["features"]]
    assert {(each["id"], each["name"]) for each in features if each["kind"] != "route"} == pairs
    assert f'>{first}</td><td class="text">Bakery<' in Path("saved.html").read_text()
    assert f'{{"id": "{first}", "name": "Bakery"' in Path("saved.sol").read_text()
    assert re.search(rf"\n +id +DEPOT .*{first}", cli("solve", "orders.csv", *VANS, *QUICK).out)


def test_messages_and_stops_left_out_have_the_id(cli):
    edit("orders.csv", "5.17,100", "5.17,900")
    assert "SO-1 (Bakery): its load fits no vehicle" in cli("solve", "orders.csv", *VANS, *QUICK).out
    assert save(cli, "orders.csv", *VANS)["unserved_order_ids"] == ["SO-1"]
    Path("twice.csv").write_text("route,id,vehicle\n1,SO-2,Anna\n2,SO-2,Bram\n")
    assert "SO-2 (Cafe) is visited 2 times" in cli("verify", "orders.csv", "twice.csv", *VANS).out


def test_a_plan_without_ids_goes_by_its_names(cli):
    assert cli("verify", "orders-sorted.csv", "plan.csv", *VANS, "--json").record["cost"] == COST


def test_a_row_that_the_table_lacks_is_not_taken_for_the_depot(cli):
    Path("stops.csv").write_text("id,x,y\nA,0,0\nB,3,4\n")
    Path("typed.csv").write_text("route,id\n1,0\n1,1\n1,5\n1,0\n")
    assert cli("verify", "stops.csv", "typed.csv").out.endswith("there is no stop 5\n")


def test_a_route_is_not_handed_to_another_driver(cli):
    done = cli("verify", "orders.csv", "plan.csv", "--fleet", "vans-without-anna.csv")
    assert (done.status, done.out) == (1, "plan.csv: invalid: the plan no longer fits: there is no vehicle Anna\n")


def test_a_warm_start_stays_with_its_drivers_in_every_output(cli):
    record = save(cli, "orders.csv", "--fleet", "three-vans.csv", "--initial", "bram-and-chris.csv")
    expected = {"Bram": ["Bakery", "Cafe"], "Chris": ["Florist", "Hotel"]}
    assert driven(record) == expected
    for suffix in READ_BACK:
        again = cli("verify", "orders.csv", f"saved.{suffix}", "--fleet", "three-vans.csv", "--json").record
        assert driven(again) == expected


def test_steps_stay_with_their_vehicle(cli):
    assert [route["vehicle"] for route in cli("solve", "steps.json", *QUICK, "--format", "vroom").record["routes"]] == [
        2
    ]


@pytest.mark.parametrize("suffix", READ_BACK)
def test_a_plan_that_no_longer_fits_says_all_that_changed(cli, suffix):
    save(cli, "orders.csv", *VANS)
    edit("orders.csv", "SO-2,Cafe", "SO-7,Cafe")
    arguments = ("orders.csv", "--fleet", "vans-without-anna.csv")
    changes = "there is no SO-2 (Cafe); it lacks SO-7 (Cafe); there is no vehicle Anna"
    verdict = cli("verify", *arguments, f"saved.{suffix}", "--json")
    assert (verdict.status, verdict.record["message"]) == (1, f"the plan no longer fits: {changes}")
    start = cli("solve", *arguments, *QUICK, "--initial", f"saved.{suffix}")
    assert (start.status, changes in start.err) == (2, True)


@pytest.mark.parametrize("suffix", READ_BACK)
def test_a_new_order_makes_a_plan_invalid_but_a_search_places_it(cli, suffix):
    save(cli, "orders.csv", *VANS)
    edit("orders.csv", "SO-1,", "SO-0,Deli,52.1,5.1,0,\nSO-1,")
    verdict = cli("verify", "orders.csv", f"saved.{suffix}", *VANS)
    assert (verdict.status, "it lacks SO-0 (Deli)" in verdict.out) == (1, True)
    done = cli("solve", "orders.csv", *VANS, *EXACT, "--initial", f"saved.{suffix}", "--json")
    assert (done.record["unserved"], "it lacks SO-0 (Deli)" in done.err) == ([], True)


@pytest.fixture
def set_aside(cli, monkeypatch):
    """Saves a plan, and then has the reader set one of its orders and one of its vans aside."""
    save(cli, "orders.csv", *VANS)
    edit("orders.csv", "SO-2,Cafe,52.05,5.18,100,\n", "")
    edit("vans.csv", "Anna", "Chris")
    aside, read = [("stop", "SO-2", "Cafe", "cancelled"), ("vehicle", "", "Anna", "in workshop")], Registry.read
    aside += [("column", "", "=Note <b>", "ignored"), ("sheet", "", "Old", "not used")]
    parts = tuple(SetAside(*each) for each in aside)
    monkeypatch.setattr(Registry, "read", lambda *given, **options: read(*given, **options).evolve(set_aside=parts))
    return aside


def test_a_plan_is_told_why_its_order_and_its_van_are_set_aside(cli, set_aside):
    changes = "set aside (cancelled): SO-2 (Cafe); set aside (in workshop): vehicle Anna\n"
    assert [cli("verify", "orders.csv", f"saved.{end}", *VANS).out.endswith(changes) for end in READ_BACK] == [True] * 3


def test_what_was_set_aside_is_shown(cli, set_aside):
    record = save(cli, "orders.csv", *VANS, suffixes=["xlsx", "html"])
    assert [tuple(each.values()) for each in record["set_aside"]] == set_aside
    assert [tuple(cell or "" for cell in row) for row in sheets_of("saved.xlsx")["Set aside"][1:]] == set_aside
    section = Path("saved.html").read_text().partition('id="set-aside"')[2].partition("</section>")[0]
    assert re.findall(r"<td[^>]*>([^<]*)", section) == [html.escape(cell) for each in set_aside for cell in each]
    summary = cli("solve", "orders.csv", *VANS, *QUICK, "-o", "saved.xlsx").out
    assert "set aside\n     1 stop (cancelled): SO-2 (Cafe)\n     1 vehicle (in workshop): Anna\n" in summary


def test_an_order_that_was_left_out_may_go(cli):
    before = Path("orders.csv").read_text()
    edit("orders.csv", "SO-1,", "SO-0,Deli,52.1,5.1,900,\nSO-1,")
    save(cli, "orders.csv", *VANS)
    Path("orders.csv").write_text(before)
    for suffix in READ_BACK:
        assert cli("verify", "orders.csv", f"saved.{suffix}", *VANS, "--json").record["cost"] == COST


def as_excel_saves(cell):
    if cell.isdigit():
        return str(int(cell)) if len(cell) < 12 else f"{float(cell):.5E}".replace(".", ",")
    return f"{int(match[2]):02}. Jan" if (match := re.fullmatch(r"(1)-(\d)", cell)) else cell


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    "ids",
    [
        ("007", "008", "009", "010"),
        ("007", "7", "A", "07"),
        ("1-2", "1-3", "1-4", "1-5"),
        tuple(f"400638133393{digit}" for digit in range(4)),
    ],
)
def test_a_plan_that_a_spreadsheet_saved_again_still_matches(cli, ids, named):
    for table in ("orders.csv", "orders-sorted.csv"):
        for number, id_ in enumerate(ids, 1):
            edit(table, f"SO-{number}", id_)
        if not named:
            Path(table).write_text(re.sub(r"(?m)^([^,]*),[^,]*", r"\1", Path(table).read_text()))
    expected = driven(save(cli, "orders.csv", *VANS), "order_ids")
    rows = [[as_excel_saves(cell) for cell in row] for row in csv.reader(Path("saved.csv").read_text().splitlines())]
    with open("saved.csv", "w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([rows[0], *sorted(rows[1:], key=lambda row: row[2])])
    record = cli("verify", "orders-sorted.csv", "saved.csv", *VANS, "--json").record
    assert (record["cost"], driven(record, "order_ids")) == (COST, expected)


def verdict(cli, plan, table="orders.csv"):
    record = cli("verify", table, plan, *VANS, "--json").record
    return record.get("message", record["cost"])


PAIRS = [
    ",Depot,52.09,5.11,depot,0",
    "SO-71,Mill,52.04,5.17,pickup,5",
    "SO-71,Shop,52.05,5.18,delivery,5",
    "SO-72,Mill,52.04,5.17,pickup,9",
    "SO-72,Mill,52.15,5.01,delivery,9",
    "SO-73,Zoo,52.16,5.02,pickup,500",
    "SO-73,Bar,52.1,5.2,delivery,500",
]
LINES = [
    ",Depot,52.09,5.11,depot,0",
    "SO-71,Mill,52.04,5.17,delivery,150",
    "SO-71,Mill,52.04,5.17,delivery,60",
    "SO-72,Zoo,52.16,5.02,delivery,20",
    "SO-72,Zoo,52.16,5.02,delivery,20",
    "SO-72,Shop,52.05,5.18,delivery,30",
]


@pytest.mark.long
@pytest.mark.parametrize("prefix", ["SO-", "", "00"])
@pytest.mark.parametrize("title", ["name", "note"])
@pytest.mark.parametrize("rows", [PAIRS, LINES])
def test_rows_may_share_an_orders_number(cli, rows, title, prefix):
    rng, rows = random.Random(0), [row.replace("SO-", prefix) for row in rows]
    header = f"order no,{title},lat,lon,type,weight (kg)"
    write_shuffled("orders.csv", header, rows, rng)
    others = ("xlsx", "geojson", "html")
    best, ids = save(cli, "orders.csv", *VANS, suffixes=READ_BACK + others), [row.split(",")[0] for row in rows[1:]]
    assert sorted(row["id"] for row in rows_of("saved.csv") if row["id"]) == ids
    assert sorted(filter(None, itertools.chain(*best["order_ids"], best["unserved_order_ids"]))) == ids
    features = [each["properties"] for each in json.loads(Path("saved.geojson").read_text())["features"]]
    assert sorted(str(each["id"]) for each in features if "id" in each) == ids
    sheets = [sheet for sheet in sheets_of("saved.xlsx").values() if "reason" in sheet[0] or "stop" in sheet[0]]
    cells = [row[sheet[0].index("id")] for sheet in sheets for row in sheet[1:]]
    assert sorted(map(str, filter(None, cells))) == ids
    assert all(f">{id_}<" in Path("saved.html").read_text() for id_ in ids)
    assert sorted(re.findall(r'"id": "([^"]+)"', Path("saved.sol").read_text())) == ids
    for _ in range(3):
        write_shuffled("orders.csv", header, rows, rng)
        assert verdicts(cli, *VANS, "orders.csv") == [("feasible", round(best["cost"], 6))] * 3
    edit("orders.csv", "Mill", "Windmill")
    assert verdicts(cli, *VANS, "orders.csv") == [("feasible", round(best["cost"], 6))] * 3
    write_shuffled("orders.csv", header, [row.replace(f"{prefix}7", f"{prefix}9", 1) for row in rows], rng)
    assert all("there is no" in verdict(cli, f"saved.{suffix}") for suffix in READ_BACK)


def test_a_line_of_an_order_is_not_guessed(cli):
    Path("orders.csv").write_text("\n".join(["order no,name,lat,lon,type,weight (kg)", *LINES]))
    save(cli, "orders.csv", *VANS)
    Path("typed.csv").write_text("route,id,vehicle\n1,SO-71,Anna\n2,SO-71,Bram\n")
    assert verdict(cli, "typed.csv").endswith("it does not say which of several stops it means by SO-71")
    edit("orders.csv", LINES[2] + "\n", "")
    assert {verdict(cli, f"saved.{end}") for end in READ_BACK} == {"the plan no longer fits: there is no SO-71 (Mill)"}


def renumber(*numbers):
    header, *rows = Path("orders.csv").read_text().splitlines()
    rows = [f"{number},{row.partition(',')[2]}" for number, row in zip(numbers, rows, strict=True)]
    Path("orders.csv").write_text("\n".join([header, *rows]))


@pytest.mark.parametrize("numbers", [(0, 1, 3, 2, 4), (0, 2, 3, 4, 5), (4, 3, 2, 1, 0)])
def test_numbers_that_were_dealt_out_anew_give_way_to_names(cli, numbers):
    renumber(0, 1, 2, 3, 4)
    save(cli, "orders.csv", *VANS)
    renumber(*numbers)
    plans = ["plan.csv", *(f"saved.{suffix}" for suffix in READ_BACK)]
    assert [verdict(cli, plan) for plan in plans] == [COST] * 4
    assert "the plan is read by its names" in cli("verify", "orders.csv", "saved.json", *VANS).err
    edit("orders.csv", "Florist", "Zoo")
    assert all("no longer fits" in verdict(cli, plan) for plan in plans)


def test_other_numbers_for_the_same_customers_are_other_orders(cli):
    renumber(0, 101, 102, 103, 104)
    save(cli, "orders.csv", *VANS)
    renumber(0, 201, 202, 203, 204)
    assert all("101 (Bakery)" in verdict(cli, f"saved.{suffix}") for suffix in READ_BACK)


@pytest.mark.parametrize("suffix", READ_BACK)
def test_ids_that_have_changed_hands_are_told(cli, suffix):
    save(cli, "orders.csv", *VANS)
    renumber("DEPOT", "SO-1", "SO-3", "SO-2", "SO-4")
    message = verdict(cli, f"saved.{suffix}")
    assert "SO-2 (Cafe) is now SO-2 (Hotel), SO-3 (Hotel) is now SO-3 (Cafe)" in message


BAKERY = "Bakery,52.04,5.17,100,\n"


@pytest.mark.parametrize(
    ("first", "second", "after", "changes"),
    [
        ("007", "SO-2", "7,Zoo,52.3,5.3,100,\n", "there is no 007 (Bakery); it lacks 7 (Zoo)"),
        ("7", "SO-2", "007,Zoo,52.3,5.3,100,\n", "there is no 7 (Bakery); it lacks 007 (Zoo)"),
        ("a1", "SO-2", "A1,Zoo,52.3,5.3,100,\n", "there is no a1 (Bakery); it lacks A1 (Zoo)"),
        ("007", "7", "", "there is no 007 (Bakery)"),
        ("7", "007", "", "there is no 7 (Bakery)"),
        ("007", "SO-2", f"7,{BAKERY}", None),
        ("007", "7", "007,Baker's,52.04,5.17,100,\n", None),
        ("007", "7", "007,Cafe,52.0400000001,5.17,99,\n", None),
        ("SO-1", "SO-2", "SO-1,Zoo,52.04000001,5.17,100,\n", None),
    ],
)
def test_an_order_that_is_gone_is_told_from_one_that_is_corrected(cli, first, second, after, changes):
    edit("orders.csv", "SO-1", first)
    edit("orders.csv", "SO-2", second)
    save(cli, "orders.csv", *VANS)
    edit("orders.csv", f"{first},{BAKERY}", after)
    expected = f"the plan no longer fits: {changes}" if changes else COST
    assert [verdict(cli, f"saved.{suffix}") for suffix in READ_BACK] == [expected] * 3


def test_a_spreadsheet_may_spoil_both_the_id_and_the_name(cli):
    edit("orders.csv", "SO-1", "007")
    save(cli, "orders.csv", *VANS)
    edit("saved.csv", "007,Bakery", "7,B?kery")
    assert verdict(cli, "saved.csv") == COST


def test_a_typed_plan_tells_007_from_7(cli):
    renumber("", "007", "2", "7", "4")
    Path("typed.csv").write_text("route,id,vehicle\n1,2,Anna\n1,007,Anna\n2,7,Bram\n2,4,Bram\n")
    assert verdict(cli, "typed.csv") == COST


@pytest.mark.parametrize("rows", [("x,y", "0,0", "3,4", "6,0"), ("name,x,y", "D,0,0", "Shop,3,4", "Shop,6,0")])
def test_a_row_elsewhere_does_not_pass_for_its_namesake(cli, rows):
    Path("stops.csv").write_text("\n".join(rows))
    save(cli, "stops.csv")
    edit("stops.csv", "3,4", "30,4")
    for suffix in READ_BACK:
        assert re.search(r"no \w+ at 3 4; it lacks \w+ at 30 4", cli("verify", "stops.csv", f"saved.{suffix}").out)


@pytest.mark.parametrize("fleet", ["Anna,400\nBram,400", "Anna,400\nBram,500"])
def test_the_kind_that_travels_with_a_row_does_not_count(cli, fleet):
    save(cli, "orders.csv", *VANS)
    rows = rows_of("saved.csv")
    stops, ends = [row for row in rows if row["kind"]], [row for row in rows if not row["kind"]]
    Path("vans.csv").write_text(f"driver,capacity (kg)\n{fleet}\n")
    for order, cut in zip(itertools.permutations(stops), itertools.cycle([1, 2, 3])):
        routes = [[ends[0], *order[:cut], ends[1]], [ends[2], *order[cut:], ends[3]]]
        for name, blank in (("edited.csv", {}), ("bare.csv", {"kind": ""})):
            with open(name, "w", newline="") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                for route in routes:
                    whose = {title: route[0][title] for title in ("route", "vehicle", "vehicle name")}
                    writer.writerows(row | whose | blank | {"stop": stop} for stop, row in enumerate(route))
        assert verdict(cli, "edited.csv") == pytest.approx(float(verdict(cli, "bare.csv")))


def test_a_stop_that_is_moved_keeps_its_window_and_leaves_the_reload(cli):
    Path("orders.csv").write_text(
        "name,x,y,weight (kg),window,window 2\nD,0,0,0,,\nA,3,4,50,8:00-8:10,14:00-15:00\nB,6,0,50,,\nC,0,9,90,,\n"
    )
    Path("vans.csv").write_text("driver,capacity (kg),shift,trips,cost per hour\nAnna,100,8:00-18:00,2,60\n")
    kinds = {"A": "type 1, window 2", "B": "reload at 0", "C": "direct", "D": ""}
    rows = [f'1,,{name},Anna,"{kinds[name]}"' for name in "DBADCD"]
    Path("moved.csv").write_text("\n".join(["route,id,name,vehicle name,kind", *rows]))
    record = cli("verify", "orders.csv", "moved.csv", *VANS, "--json").record
    assert record["kinds"] == [[None, "type 1", "window 2", None, "reload at 0", None]]


def test_a_planner_may_move_a_route_by_the_drivers_name_alone(cli):
    Path("vans.csv").write_text("driver,capacity (kg),shift\nAnna,200,8:00-16:00\nBram,200,8:00-16:00\nChris,500,\n")
    Path("saved.csv").write_text(Path("plan.csv").read_text().replace("Anna", "chris"))
    assert cli("verify", "orders.csv", "saved.csv", *VANS, "--json").record["vehicle_names"] == ["Chris", "Bram"]


STOPS = {
    "text ids": ("id,name,", lambda row: f"SO-{row},Shop {row % 2},"),
    "numbers": ("id,", lambda row: f"{90 - 7 * row},"),
    "order numbers": ("Order no,", lambda row: f"{row},"),
    "names": ("name,", lambda row: f"Shop {row},"),
    "namesakes": ("name,", lambda row: f"Shop {row % 2},"),
    "neither": ("", lambda row: ""),
}
VEHICLES = {
    "names": ("driver,", ["Anna,", "Bram,", "Chris,"]),
    "numbers": ("id,", ["7,", "3,", "12,"]),
    "namesakes": ("vehicle,", ["Van,"] * 3),
    "neither": ("", [""] * 3),
}


def write_shuffled(path, header, rows, rng):
    Path(path).write_text("\n".join([header, *rng.sample(rows, len(rows))]))


def verdicts(cli, *arguments):
    records = [cli("verify", *arguments, f"saved.{suffix}", "--json").record for suffix in READ_BACK]
    return [(record["status"], record["cost"] and round(record["cost"], 6)) for record in records]


@pytest.mark.long
@pytest.mark.parametrize("vehicles", VEHICLES)
@pytest.mark.parametrize("stops", STOPS)
def test_shuffling_either_table_changes_neither_the_optimum_nor_a_verdict(cli, stops, vehicles):
    rng, (heading, head), (title, names) = random.Random(stops + vehicles), STOPS[stops], VEHICLES[vehicles]
    points = [(rng.randrange(100), rng.randrange(100)) for _ in range(5)]
    # Two of the orders go to one place, and the last fits no vehicle.
    places = zip([*points, points[1], points[2]], [0, *rng.sample(range(20, 60), 5), 999], strict=True)
    orders = [f"{head(row)}{x},{y},{load},{'no' if load else 'yes'}" for row, ((x, y), load) in enumerate(places)]
    fleet = [f"{name}{room},{cost}" for name, room, cost in zip(names, (70, 100, 130), (1, 2, 3), strict=True)]

    def shuffle(orders):
        write_shuffled("orders.csv", f"{heading}x,y,weight (kg),depot", orders, rng)
        write_shuffled("vans.csv", f"{title}capacity (kg),cost per km", fleet, rng)

    shuffle(orders)
    best = save(cli, "orders.csv", *VANS)
    assert (best["status"], len(best["unserved"])) == ("optimal", 1)
    for _ in range(3):
        shuffle(orders)
        assert verdicts(cli, *VANS, "orders.csv") == [("feasible", round(best["cost"], 6))] * 3
    again = cli("solve", "orders.csv", *VANS, *EXACT, "--json").record
    assert (again["status"], again["cost"]) == ("optimal", pytest.approx(best["cost"]))
    shuffle(orders[:1] + orders[2:])
    assert verdicts(cli, *VANS, "orders.csv") == [("invalid", None)] * 3


@pytest.mark.parametrize("ids", [(11, 12, 13, 14, 15), (1, 2, 3, 1, 2)])
def test_shuffling_a_request_changes_no_verdict(cli, ids):
    rng = random.Random(0)
    tasks = [{"id": id_, "location_index": index} for index, id_ in enumerate(ids, 2)]
    jobs = [task | {"delivery": [1]} for task in tasks[:3]]
    vehicles = [
        {"id": id_, "description": "Van", "start_index": start, "end_index": start, "capacity": [room]}
        for id_, start, room in ((9, 0, 1), (4, 1, 1), (6, 1, 2))
    ]
    durations = [[rng.randrange(1, 99) * (i != j) for j in range(7)] for i in range(7)]
    request = {"jobs": jobs, "vehicles": vehicles, "shipments": [{"pickup": tasks[3], "delivery": tasks[4]}]}
    Path("day.json").write_text(json.dumps(request | {"matrices": {"car": {"durations": durations}}}))
    best = save(cli, "day.json")
    for _ in range(4):
        rng.shuffle(jobs)
        rng.shuffle(vehicles)
        Path("day.json").write_text(json.dumps(request | {"matrices": {"car": {"durations": durations}}}))
        assert verdicts(cli, "day.json") == [("feasible", best["cost"])] * 3
        assert sorted(cli("verify", "day.json", "saved.csv", "--json").record["vehicles"]) == sorted(best["vehicles"])


@pytest.mark.parametrize("header", ["id,x,y", "note,x,y"])
def test_a_tour_outlasts_the_sorting_of_its_table(cli, header):
    rows = ["A,0,0", "B,40,30", "C,40,0", "D,0,30"]
    Path("stops.csv").write_text("\n".join([header, *rows]))
    save(cli, "stops.csv", suffixes=["tour"])
    Path("stops.csv").write_text("\n".join([header, rows[0], rows[2], rows[1], rows[3]]))
    assert cli("verify", "stops.csv", "saved.tour", "--json").record["cost"] == 140


def test_reloads_outlast_the_renumbering_of_depots(cli):
    rng, rows = random.Random(0), ["North,0,90,0", "South,0,0,0"]
    rows += [f"{name},{x},{y},90" for name, x, y in (("A", 5, 95), ("B", -5, 95), ("C", 5, 5), ("D", -5, 5))]
    fleet = ["Anna,100,North,2", "Bram,100,South,2"]
    for turn in range(5):
        write_shuffled("orders.csv", "name,x,y,weight (kg)", rows, rng)
        write_shuffled("vans.csv", "driver,capacity (kg),start,trips", fleet, rng)
        if turn == 0:
            assert save(cli, "orders.csv", *VANS)["cost"] == pytest.approx(40 * 2**0.5)
        assert verdicts(cli, *VANS, "orders.csv") == [("feasible", round(40 * 2**0.5, 6))] * 3


def test_lines_are_cut_at_the_antimeridian(cli):
    save(cli, "dateline.csv", suffixes=["geojson", "html"])
    geometry = json.loads(Path("saved.geojson").read_text())["features"][0]["geometry"]
    assert geometry["type"] == "MultiLineString"
    parts = geometry["coordinates"]
    assert [{east > 0 for east, _ in part} for part in parts] == [{True}, {False}, {True}]
    crossings = sorted((parts[at][-1], parts[at + 1][0]) for at in (0, 1))
    assert [(one[0], other[0]) for one, other in crossings] == [(-180, 180), (180, -180)]
    assert all(one[1] == other[1] for one, other in crossings)
    assert sorted(one[1] for one, _ in crossings) == pytest.approx([-16.75, -16.6 - 0.1 / 3])
    marks = re.findall(r'translate\(([\d.]+),[\d.]+\)"[^>]*><title>(\w+)', Path("saved.html").read_text())
    assert [name for _, name in sorted(marks, key=lambda mark: float(mark[0]))] == ["Depot", "B", "A"]


def test_a_nameless_table_whose_depots_are_in_the_fleet_may_be_sorted(cli):
    rng, rows = random.Random(0), ["52.1,5.1,10", "52.12,5.1,10", "53.1,6.1,10", "53.12,6.1,10"]
    for turn in range(4):
        write_shuffled("orders.csv", "lat,lon,weight (kg)", rows, rng)
        write_shuffled("vans.csv", "start lat,start lon,capacity (kg)", ["52,5,100", "53,6,100"], rng)
        if turn == 0:
            cost = round(save(cli, "orders.csv", *VANS)["cost"], 6)
        assert verdicts(cli, *VANS, "orders.csv") == [("feasible", cost)] * 3
