"""Small files in the dialects that people have, from the command line to the answer."""

from pathlib import Path

import pytest

from cli.harness import QUICK

BOX = "TYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 30 0\n3 30 40\n4 0 40\n"
TIMED = (
    "TYPE : CVRPTW\nDIMENSION : 3\nVEHICLES : 1\nCAPACITY : 5\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 0\n"
    "DEMAND_SECTION\n1 0\n2 1\n3 1\nTIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\n"
)
NAMED = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n0 0 0 MILL\n5 30 0 QUAY\n9 30 40 FARM\n"
DECIMAL = "TYPE : TSP\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : GEO\nNODE_COORD_SECTION\n1 44.95 7.0\n2 45.05 7.0\n"

CASES = {
    "one vehicle": (BOX + "VEHICLES : 1\n", (), 140, ""),
    "one vehicle as a tsp": (BOX + "VEHICLES : 1\n", ("--plugin", "tsp"), 140, ""),
    "stops": ("name,x,y\nDepot,0,0\nA,30,0\nB,30,40\nC,0,40\n", ("--vehicles", 2), 140, ""),
    "upper triangle": ("0,30,50,40\n0,0,40,50\n0,0,0,30\n0,0,0,0\n", (), 140, "read as symmetric"),
    "lower triangle": (",a,b,c\na,0,,\nb,3,0,\nc,5,4,0\n", (), 12, "read as symmetric"),
    "decimal GEO": (DECIMAL + "COMMENT : dpframe coordinates as stated\n", (), 112, ""),
    "EXACT_2D": (TIMED + "EDGE_WEIGHT_TYPE : EXACT_2D\n", (), 4.828, ""),
    "FLOOR_2D": (TIMED + "SCALE : 10\nEDGE_WEIGHT_TYPE : FLOOR_2D\n", (), 4.8, ""),
    "named nodes": (NAMED, (), 120, ""),
}


@pytest.mark.parametrize(("content", "flags", "cost", "notice"), CASES.values(), ids=CASES)
def test_the_file_gives_its_right_value(cli, content, flags, cost, notice):
    Path("a.txt").write_text(content)
    record = cli("solve", "a.txt", *flags, *QUICK, "--json").record
    assert (record["status"], record["cost"]) == ("optimal", cost)
    assert notice in " ".join(record.get("notices", []))


def test_the_layout_that_a_wrong_count_would_fit_gives_the_right_value(cli):
    content = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n3\n5 4\n4 5 3\n"
    Path("a.tsp").write_text(content.format("LOWER_DIAG_ROW"))
    layout = cli("solve", "a.tsp", *QUICK, "--json").record["message"].split()[-1]
    Path("a.tsp").write_text(content.format(layout))
    assert cli("solve", "a.tsp", *QUICK, "--json").record["cost"] == 14
