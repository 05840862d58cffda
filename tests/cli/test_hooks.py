"""Readers, writers and commands of other people's, on the command line and in Python."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import dpframe
from cli.harness import QUICK, finish, launched
from dpframe.cli.app import COMMANDS, command_line
from dpframe.registry import Registry, installed, offers, quick_registry

EXAMPLE = Path(__file__).parents[2] / "examples" / "couriers"
LOAD = ("--load", "couriers.py")
HEAD = "import dpframe\nfrom pathlib import Path\nfrom dpframe.io import *\n"

# A binary format with an option of each kind, and a format of plans that is read back.
PACKED = f"""{HEAD}
import numpy as np

def read(source, scale=1, double=False, shift=(), extra=None):
    if not source.file.data.startswith(b"\\0PACKED"):
        return None
    sites = np.array([*source.file.data[7:], *map(int, extra.text.content.split() if extra else ())])
    gaps = abs(sites[:, None] - sites)
    return dpframe.Instance((gaps + sum(shift) * (gaps > 0)) * scale * (1 + double))

def write(solution):
    return "".join(f"walk {{' '.join(map(str, route))}}\\n" for route in solution.result.routes)

def read_plan(text, instance, moves):
    if text.content.startswith("walk"):
        return Listing([Walk([int(word) for word in line.split()[1:]], number) for number, line in text.lines()])

def check(instance, problem):
    if instance.size > 4:
        raise dpframe.InputError("a walk has at most 4 nodes")

@dpframe.hookimpl
def dpframe_readers():
    options = [Option("scale", "", int), Option("double", "", bool), Option("shift", "", int, repeated=True)]
    return [Reader("packed", read, options=[*options, Option("extra", "More sites.", Path)])]

@dpframe.hookimpl
def dpframe_writers():
    failure = lambda message, internal: f"no walk: {{message}}"
    return [Writer("walk", write, ".walk.txt", check=check, read=read_plan, failure=failure)]
"""


@pytest.fixture
def couriers(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)


@pytest.fixture
def packed(cli):
    Path("packed.py").write_text(PACKED)
    Path("a.bin").write_bytes(b"\0PACKED\0\5\xff")
    Path("more.txt").write_text("300")
    return ("--load", "packed.py", *QUICK)


@pytest.fixture
def install(cli, tmp_path, monkeypatch):
    """Puts a module where Python finds it, with the metadata that pip would write."""

    def install(name, source, group="dpframe"):
        info = tmp_path / "site" / f"{name}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {name}\n")
        (info.parent / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(info.parent)
        sys.modules.pop(name, None)
        installed.cache_clear()
        quick_registry.cache_clear()

    yield install
    quick_registry.cache_clear()


def test_the_example_reads_with_its_option_and_writes_with_its_own(cli, couriers):
    done = cli("solve", "parcels.drops", *LOAD, *QUICK, "--block", 100, "--greeting=Hi", "-o", "a.manifest", "--json")
    title, greeting, stops = Path("a.manifest").read_text().splitlines()
    assert (done.record["cost"], title, greeting, sorted(stops.split(" > "))) == (1600, "MANIFEST", "Hi", [*"001234"])
    assert cli("solve", "parcels.drops", *LOAD, *QUICK, "--format", "manifest").out.startswith("MANIFEST\nGood morning")
    assert cli("count", "parcels.drops", *LOAD, "--block", 2).out == "parcels.drops: 4 addresses\n"


def test_the_example_keeps_to_its_own_column(cli, couriers):
    # Each express parcel begins a round, and the bakery is on the way back from either.
    record = cli("solve", "parcels.csv", *LOAD, "--vehicles", 3, *QUICK, "--json").record
    assert (record["plugin"], record["cost"]) == ("couriers", 40 + 60)
    assert sorted(route[1] for route in record["names"]) == ["Clinic", "Dentist"]
    assert "'Express' is data for the plugin couriers" in cli("solve", "parcels.csv", *LOAD, "--plugin", "vrp").err


@pytest.mark.long
def test_options_and_their_files_reach_workers(cli, couriers, packed):
    shutil.copy("parcels.drops", "other.drops")
    done = cli("solve", "parcels.drops", "other.drops", *LOAD, *QUICK, "--block", 100, "--jobs", 2, "--json")
    assert done.column("cost") == [1600, 1600]
    shutil.copy("a.bin", "b.bin")
    # Only the first process can read its standard input.
    with (
        Path("more.txt").open() as more,
        launched("solve", "a.bin", "b.bin", *packed, "--extra", "-", "--jobs", 2, "--json", stdin=more) as process,
    ):
        assert finish(process).column("cost") == [600, 600]


def test_each_type_of_option_arrives(cli, packed):
    flags = ("--scale", 3, "--double", "--shift", 1, "--shift", 2, "--extra", "more.txt")
    assert cli("solve", "a.bin", *packed, "--json").record["cost"] == 510
    assert cli("solve", "a.bin", *packed, *flags, "--json").record["cost"] == (600 + 4 * 3) * 3 * 2
    instance = dpframe.read("a.bin", scale=3, double=True, shift=[1, 2], extra=dpframe.Text("300"))
    assert instance.distance[0, 3] == (300 + 3) * 3 * 2


def test_a_batch_is_done_again_only_when_an_option_or_its_file_changes(cli, packed):
    def reused(*flags):
        return cli("solve", "a.bin", *packed, *flags, "-o", "out/", "--json").record.get("reused", False)

    runs = [(), (), ("--shift", 0), ("--shift", 0), ("--extra", "more.txt"), ("--extra", "more.txt")]
    assert [reused(*flags) for flags in runs] == [False, True] * 3
    Path("more.txt").write_text("301")
    assert not reused("--extra", "more.txt")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("box.tsp", "--scale", 2), "box.tsp: --scale is for the format packed, but this file has another format"),
        (("a.bin", "--sheet", "x"), "a.bin: --sheet is for a table of stops, but this file has another format"),
        (("box.tsp", "--greeting", "Hi"), "--greeting is for a .manifest file, which is not being written"),
        (("cross.vrp", "-o", "a.walk.txt"), "a walk has at most 4 nodes"),
        (("a.bin", "--extra", "absent.txt"), "absent.txt: cannot be read"),
        (("a.bin", "--scael", 2), "--scale"),
    ],
)
def test_what_does_not_fit_is_refused(cli, couriers, packed, arguments, message):
    done = cli("solve", *arguments, *packed, *LOAD)
    assert (done.status, message in done.err) == (2, True)


def test_a_writer_replaces_only_what_it_recognises(cli, couriers, packed):
    solve = ("solve", "box.tsp", *LOAD, *packed, "-o")
    assert [cli(*solve, "a.manifest").status for _ in range(2)] == [0, 0]
    Path("a.manifest").write_text("my notes")
    assert ("is no plan" in cli(*solve, "a.manifest").err, Path("a.manifest").read_text()) == (True, "my notes")
    assert cli(*solve, "a.walk.txt").status == 0
    assert "cannot tell its own files" in cli(*solve, "a.walk.txt").err


def test_a_writer_reads_its_plans_back(cli, packed):
    Path("starts").mkdir()
    cli("solve", "box.tsp", *packed, "-o", "starts/box.walk.txt")
    assert cli("verify", "box.tsp", "starts/box.walk.txt", *packed[:2], "--json").record["cost"] == 140
    assert cli("solve", "box.tsp", *packed, "--initial", "starts", "--rounds", 0, "--json").record["cost"] == 140


@pytest.mark.parametrize("arguments", [("absent.tsp",), ("box.tsp", "--seed", "x")])
def test_a_format_answers_a_failure_in_its_own_way(cli, packed, arguments):
    done = cli("solve", *arguments, *packed, "--format", "walk")
    assert (done.status, done.out.startswith("no walk: ")) == (2, True)


def test_help_lists_the_flags_of_a_loaded_file(cli, couriers):
    assert "A block, in metres." in cli("solve", *LOAD, "--help").out


def test_an_installed_plugin_serves_commands_and_python(cli, couriers, install):
    install("dpframe_couriers", Path("couriers.py").read_text())
    assert cli("count", "parcels.drops").out == "parcels.drops: 4 addresses\n"
    assert cli("solve", "parcels.drops", *QUICK, "--block", 2, "--also", "a.manifest", "--json").record["cost"] == 32
    listed = {(each["kind"], each["name"]): each for each in cli("plugins", "--json").records}
    assert (listed["reader", "drops"]["options"], listed["command", "count"]["version"]) == (["--block"], "1.0")
    instance = dpframe.read("parcels.drops", block=2)
    result = dpframe.solve(instance, engine="tensor", policy="cost", beam_size=50)
    dpframe.write("b.manifest", instance, result, greeting="Hi")
    dpframe.write("b.json", installed().build(instance), result)
    assert Path("b.manifest").read_text().startswith("MANIFEST\nHi\n")
    assert json.loads(Path("b.json").read_text())["routes"] == result.routes
    with pytest.raises(TypeError, match=r"expected an option among .*block, got 'blok'"):
        dpframe.read("parcels.drops", blok=2)


def test_an_ordinary_plugin_is_in_the_help(cli, couriers, install):
    install("dpframe_couriers", Path("couriers.py").read_text())
    assert "count" in cli("--help").out.split()
    assert {"--block", "--greeting"} <= set(cli("solve", "-h").out.split())


def test_a_quick_plugin_is_in_the_help_and_a_broken_one_fails_alone(cli, install):
    commands = "@dpframe.hookimpl\ndef dpframe_commands():\n    return {'odd': odd}\n"
    install("quick", f"{PACKED}\ndef odd(number: 'Unknown'):\n    'Is odd.'\n{commands}", "dpframe.cli")
    install("broken", "1 / 0", "dpframe.cli")
    assert "Is odd." in cli("--help").out
    assert "More sites." in cli("verify", "--help").out
    assert cli("odd", 1).err.startswith("error: command odd: ")
    done = cli("solve", "box.tsp", *QUICK)
    assert (done.status, done.err.count("plugin 'broken' from broken was not loaded: ZeroDivisionError")) == (0, 1)


@pytest.mark.parametrize(
    ("hook", "answer", "clash"),
    [
        ("readers", "[Reader('tsplib', print)]", "the reader name 'tsplib'"),
        ("readers", "[Reader('a', print, options=[Option('fleet', '', int)])]", "the flag --fleet"),
        ("readers", "[Reader('a', print, options=[Option('seed', '', int)])]", "the flag --seed"),
        ("readers", "[Reader('a', print, options=[Option('sheet', '', flag='--tab')])]", "the keyword sheet"),
        ("writers", "[Writer('a', print, ['SOL'])]", "the ending .sol"),
        ("commands", "{'solve': print}", "the command name 'solve'"),
    ],
)
def test_a_clash_of_names_is_reported(cli, hook, answer, clash):
    Path("mine.py").write_text(f"{HEAD}@dpframe.hookimpl\ndef dpframe_{hook}():\n    return {answer}\n")
    assert f"mine.py: {clash} is already taken by dpframe" in cli("solve", "box.tsp", "--load", "mine.py").err


def test_the_reserved_names_are_those_of_the_commands():
    lines = [command_line(Registry(), name).commands[name] for name in COMMANDS]
    flags = [{flag for each in line.params for flag in each.opts if flag.startswith("--")} for line in lines]
    assert set(offers.OWN_FLAGS.split()) == {"--help"}.union(*(each for each in flags if "--encoding" in each))
    assert offers.OWN_COMMANDS.split() == list(COMMANDS)


def test_a_problem_s_response_formats_are_writers(cli):
    Path("mine.py").write_text(f"""{HEAD}from dpframe_tsp import Tsp
class Cost:
    def __init__(self, instance, problem): self.name = instance.name
    def answer(self, result): return f"{{self.name}} {{result.cost}}"
    failure = staticmethod(lambda message, internal: "none")
class Mine(Tsp):
    response_formats = {{**Tsp.response_formats, "cost": Cost}}
class Heir(Mine): pass
dpframe_problems = dpframe.hookimpl(lambda: [Mine, Heir])
""")
    answers = [cli("solve", file, "--load", "mine.py", "--format", "cost", *QUICK).out for file in ("box.tsp", "no")]
    assert answers == ["box 140\n", "none\n"]


def test_a_plugin_that_does_not_list_open_routes_is_refused_them(cli):
    Path("open.vrp").write_text(Path("cross.vrp").read_text().replace("CVRP", "OVRP"))
    Path("mine.py").write_text(
        f"{HEAD}from dpframe_cvrp import Cvrp\nclass Mine(Cvrp): pass\n"
        "dpframe_problems = dpframe.hookimpl(lambda: [Mine])"
    )
    assert "mine cannot honour TYPE OVRP" in cli("solve", "open.vrp", "--load", "mine.py", "--plugin", "mine").err


def test_a_batch_of_tables_has_the_key_that_the_last_release_gave_it(cli):
    Path("s.csv").write_text("name,x,y,kg,junk\nDepot,0,0,0,a\nA,3,4,5,b\nB,6,8,5,c\n")
    Path("m.csv").write_text(",Depot,A,B\nDepot,0,5,10\nA,5,0,5\nB,10,5,0\n")
    Path("f.csv").write_text("vehicle,count,capacity\nvan,2,5\n")
    flags = "--durations m.csv --distances m.csv --fleet f.csv --column kg=demand --column junk=ignore"
    flags += " --objective fewest-vehicles --objective balanced --encoding cp1251"
    cli("solve", "s.csv", *flags.split(), *QUICK, "-o", "out/")
    assert json.loads(Path("out/s.json").read_text())["fingerprint"].startswith("f078d1bfb483edc606c61a901165532e")
