"""`benchmark`: what it compares and prints. How fast anything is, is not tested."""

import re

from gnss_inertial_init.cli.main import main


def test_the_whole_graph_keeps_every_epoch_and_the_table_is_markdown(capsys):
    assert main(["benchmark", "--quick", "--only", "graph"]) == 0
    machine, _, *table = capsys.readouterr().out.splitlines()
    assert "gtsam" in machine
    assert table[:2] == ["| Measure | Target | Result | Met |", "|---|---|---|---|"]
    (row,) = table[2:]
    assert row.count("|") == 5
    assert int(re.search(r"for (\d+) epochs", row)[1]) > 290  # 60 s at 5 Hz


def test_an_unknown_part_is_one_line(capsys):
    assert main(["benchmark", "--only", "nothing"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "nothing" in line and "replay" in line
