"""From a planner's files to the files that drivers get."""

import csv
import datetime
import html.parser
import json
from pathlib import Path

import openpyxl
import pytest

import planning
from cli.harness import QUICK

EXACT = (*QUICK, "--beam-size", 5000)
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "instances" / "orders.xlsx"
TIMED = "name,x (km),y (km),demand,from,to,service\nDepot,0,0,0,8:00,18:00,0\nA,25.37,0,1,,12:00,10\nB,25.37,40,1,{}\n"


@pytest.fixture
def workbook(cli):
    return planning.write_workbook("day.xlsx", planning.sheets())


def plan_of(record):
    routes = {name: stops[1:] for name, stops in zip(record["vehicle_names"], record["names"], strict=True)}
    return record["status"], {k: [s for s in v if s.lower() != "depot"] for k, v in routes.items()}, record["unserved"]


def test_a_workbook_csv_files_osrm_and_a_request_give_one_plan(cli, workbook):
    files, osrm = planning.write_csv_files(), planning.write_osrm("table.json")
    forms = [[workbook], files, [*files[:3], "--distances", osrm, "--durations", osrm]]
    records = [cli("solve", *form, *EXACT, "--json").record for form in [*forms, [planning.write_request("r.json")]]]
    assert [plan_of(record) for record in records[1:]] == [plan_of(records[0])] * 3
    assert [record["cost"] for record in records] == pytest.approx(
        [*[records[3]["cost"] / 1000] * 3, records[3]["cost"]]
    )
    assert (records[0]["status"], records[0]["reasons"]) == ("optimal", ["no vehicle has the skill crane"])


def test_each_solution_file_passes_verify(cli, workbook):
    files = ["plan.csv", "plan.json", "plan.sol"]
    assert cli("solve", workbook, *EXACT, *(part for file in files for part in ("--also", file))).status == 0
    assert [cli("verify", workbook, file).status for file in files] == [0, 0, 0]
    assert cli("verify", *planning.write_csv_files(), "plan.csv").status == 0


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)


def test_names_stay_text_in_every_output(cli, workbook):
    outputs = [part for end in ("csv", "xlsx", "geojson", "html", "json") for part in ("--also", f"plan.{end}")]
    done, names = cli("solve", workbook, *EXACT, *outputs), {*planning.HOSTILE, "=B2 </script>"}
    assert all(name in done.out for name in names)

    cells = [cell for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet.iter_rows() for cell in row]
    assert names <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]

    cells = {cell for row in csv.reader(Path("plan.csv").read_text(encoding="utf-8-sig").splitlines()) for cell in row}
    assert {"'=A1", "</script><b>", "'=B2 </script>"} <= cells
    assert not [cell for cell in cells if cell.startswith("=")]

    features = json.loads(Path("plan.geojson").read_text())["features"]
    assert names <= {value for feature in features for value in feature["properties"].values()}

    page = Page("plan.html")
    assert names <= set(page.texts)
    assert (page.tags.count("script"), page.tags.count("b")) == (1, len(planning.VEHICLES))
    assert [value for name, value in page.attributes if name in ("src", "href")] == ["data:,"]


def test_the_workbook_has_a_sheet_for_each_route_with_true_times(cli, workbook):
    record = cli("solve", workbook, *EXACT, "--json", "-o", "plan.xlsx").record
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Summary", "Van", "=B2 < script>", "Left out"]
    header, *rows = book["Van"].values
    route = record["vehicle_names"].index("Van")
    assert [row[header.index("name")] for row in rows] == record["names"][route]
    assert [f"{row[header.index('start')]:%H:%M}" for row in rows] == record["times"]["start"][route]
    assert all(row[header.index("Address")].startswith("Long Street") for row in rows)
    assert list(book["Left out"].values)[1][1:3] == ("Crane job", "no vehicle has the skill crane")


def test_geojson_has_longitude_first_and_needs_the_globe(cli, workbook):
    cli("solve", workbook, *EXACT, "-o", "plan.geojson")
    features = json.loads(Path("plan.geojson").read_text())["features"]
    points = {each["properties"]["name"]: each["geometry"] for each in features if each["geometry"]["type"] == "Point"}
    assert [tuple(points[name]["coordinates"][::-1]) for name in planning.NAMES] == planning.POINTS
    assert sorted(each["properties"]["kind"] for each in features) == [
        "depot",
        *["route"] * 2,
        *["stop"] * 5,
        "unserved",
    ]
    assert "needs latitudes and longitudes" in cli("solve", "cross.vrp", "-o", "other.geojson").err


def test_times_print_on_the_clock_and_the_vehicle_leaves_late_enough_not_to_wait(cli):
    Path("stops.csv").write_text(TIMED.format("13:00,14:00,5"))
    done = cli("solve", "stops.csv", "--capacity", 9, *QUICK, "-o", "plan.csv", "--also", "plan.json")
    record = json.loads(Path("plan.json").read_text())
    # A closes at 12:00, so ten minutes of waiting at B remain.
    assert record["times"]["arrival"] == [["11:35", "12:00", "12:50", "13:52"]]
    assert record["times"]["departure"] == [["11:35", "12:10", "13:05", "13:52"]]
    assert "12:50" in done.out
    assert "505" not in done.out
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert (rows[1]["arrival time"], record["details"]["arrival"][0][1]) == ("12:00", 720)


@pytest.mark.parametrize(
    ("windows", "starts"),
    [
        (["20:00-6:00", "22:00-1:00", "2:00-3:00"], ["00:55+1", "01:00+1", "02:00+1", "02:05+1"]),
        (
            [f"2026-12-{day} {a}:00 - 2026-12-{day} {b}:00" for day, a, b in ((24, 8, 99), (24, 9, 10), (25, 9, 9))],
            ["2026-12-24 09:55", "2026-12-24 10:00", "2026-12-25 09:00", "2026-12-25 09:05"],
        ),
    ],
)
def test_the_next_day_shows(cli, windows, starts):
    Path("stops.csv").write_text("name,x,y,window\nDepot,0,0,{}\nA,3,4,{}\nB,0,5,{}\n".format(*windows))
    assert cli("solve", "stops.csv", *QUICK, "--json", "-o", "plan.xlsx").record["times"]["start"] == [starts]
    header, *rows = openpyxl.load_workbook("plan.xlsx")["Route 1"].values
    assert isinstance(rows[2][header.index("start")], datetime.datetime)


def test_any_instance_gets_a_report_and_a_workbook(cli):
    Path("matrix.csv").write_text("0,1,2\n1,0,3\n2,3,0\n")
    for file in ("cross.vrp", "box.tsp", "matrix.csv"):
        assert cli("solve", file, *QUICK, "-o", "plan.html", "--also", "plan.xlsx").status == 0
        assert ("svg" in Page("plan.html").tags) == (file != "matrix.csv")
        assert "Route 1" in openpyxl.load_workbook("plan.xlsx").sheetnames


def test_a_plan_without_any_route_is_written(cli):
    Path("stops.csv").write_text("name,lat,lon,skills\nDepot,52,5,\nA,52.1,5,crane\n")
    Path("fleet.csv").write_text("vehicle,skills\nVan,cold\n")
    outputs = [part for end in ("csv", "xlsx", "geojson", "html") for part in ("--also", f"plan.{end}")]
    done = cli("solve", "stops.csv", "--fleet", "fleet.csv", *QUICK, *outputs)
    assert (done.status, len(list(Path().glob("plan.*")))) == (0, 4)
    assert "A: no vehicle has the skill crane" in done.out


def test_objectives_apply_to_any_instance_of_routes(cli):
    Path("stops.csv").write_text("x,y,demand\n0,0,0\n10,0,6\n10,0,6\n-10,0,4\n-10,0,4\n")
    solve = ("solve", "stops.csv", "--capacity", 10, *EXACT, "--json")
    assert cli(*solve).record["cost"] == 60
    assert cli(*solve, "--objective", "fewest-vehicles").record["costs"] == [40, 40]
    assert "cannot honour OBJECTIVE" in cli(*solve, "--objective", "balanced", "--plugin", "cvrp").err
    assert cli("solve", "cross.vrp", *EXACT, "--objective", "balanced", "--json").record["cost"] == 100


def test_no_output_overwrites_a_table_that_is_read(cli):
    files = planning.write_csv_files()
    assert "would overwrite" in cli("solve", *files, "-o", "vehicles.csv").err
    assert "would overwrite" in cli("solve", *files, "--also", "orders.csv").err
    assert "for one instance, but there are 2" in cli("solve", "cross.vrp", "box.tsp", "--also", "plan.html").err


def test_a_changed_table_of_vehicles_is_solved_again_in_a_folder(cli):
    solve = ("solve", *planning.write_csv_files(), *QUICK, "--json", "-o", "results/")
    assert [cli(*solve).record.get("reused") for _ in range(2)] == [None, True]
    Path("vehicles.csv").write_text(Path("vehicles.csv").read_text().replace("800", "900"))
    assert "reused" not in cli(*solve).record


def test_the_example_workbook_gets_the_plan_in_the_readme(cli):
    record = cli("solve", EXAMPLE, "--speed", 30, "--rounds", 2000, "--json").record
    assert (round(record["cost"], 1), record["unserved_names"]) == (164.7, ["Building site", "Market hall"])
