"""The commands of the guide that adds a battery, on the file that it shows."""

import re
from pathlib import Path

import pytest

from cli.harness import QUICK

GUIDE = Path(__file__).resolve().parents[2] / "docs" / "rules.md"
SOURCE = re.search(r"```python\n(# electric.py\n.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)[1]
CHECK = ("check", "electric", "--load", "electric.py", "--examples", 10, "--kernels", 0, "--policy", "cost")
DAY = """TYPE : RICHVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
BATTERY : {}
NODE_COORD_SECTION
1 0 0
2 30 0
3 0 40
EOF
"""


@pytest.mark.long
def test_the_rule_passes_its_check(cli):
    Path("electric.py").write_text(SOURCE)
    done = cli(*CHECK)
    assert done.status == 0
    assert re.search("tightened .*battery", done.out)


def test_a_file_states_the_battery(cli):
    Path("electric.py").write_text(SOURCE)
    for battery, cost in ((120, 30 + 50 + 40), (100, 60 + 80)):
        Path("day.vrp").write_text(DAY.format(battery))
        assert cli("solve", "--load", "electric.py", "day.vrp", *QUICK, "--json").record["cost"] == cost
