import json

import pandas as pd
import pytest

from rnnmem.files import replacing
from rnnmem.runs.board import Board
from rnnmem.runs.outputs import write_result
from rnnmem.runs.result import Number, Result


def test_text_stays_text_and_json_stays_strict(tmp_path):
    table = pd.DataFrame({"unit": ["=1+1", "<script>", "plain"], "z": [-1.5, 2, 3]})
    result = Result([Number("z", float("nan"), "")], table=table, notes=["<script>"])
    result.paper = "Toyoizumi 2012"
    with Board(str(tmp_path)) as board:
        write_result(
            result, tmp_path, {"experiment": "chain/lifetime", "command": "<script>"}, board
        )
    assert json.loads((tmp_path / "metrics.json").read_text()) == {"z": None}
    assert (tmp_path / "results.csv").read_text().splitlines()[1] == "'=1+1,-1.5"
    report = (tmp_path / "report.html").read_text()
    assert "<script>" not in report
    assert "Toyoizumi 2012" in report
    assert '<a href="results.csv">' in report


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with replacing(tmp_path / "result") as file:
            file.write(b"half")
            raise OSError("disk full")

    (tmp_path / "result").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
