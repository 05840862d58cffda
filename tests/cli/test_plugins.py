from importlib.metadata import version

from cli.harness import stage_plugin
from dpframe.registry import installed


def test_plugins_are_listed_with_origin_and_version(cli, tmp_path):
    done = cli("plugins", *stage_plugin(tmp_path)[:2])
    rows = [line.split()[:4] for line in done.out.splitlines()]
    assert done.status == 0
    for kind, name in [("problem", "cvrp"), ("policy", "heat-potential"), ("heatmap", "gcn")]:
        assert [kind, name, "dpframe", version("dpframe")] in rows
    assert ["problem", "staged", "staged.py", "-"] in rows


def test_a_failed_plugin_is_reported_beside_those_that_work(cli):
    installed().failures.append("plugin 'broken' was not loaded")
    done = cli("plugins", "--json")
    assert {"status": "error", "message": "plugin 'broken' was not loaded"} in done.records
    assert [each["distributions"] for each in done.records if each.get("name") == "cvrp"] == [
        ["nazari", "uchoa", "long"]
    ]
    assert done.err.count("'broken'") == 1
