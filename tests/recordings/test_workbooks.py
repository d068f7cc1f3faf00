import zipfile
from contextlib import ExitStack

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording
from rnnmem.recordings.formats import open_source
from rnnmem.recordings.settings import DataSettings


def written(tmp_path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "book.dat")
    return path


def opened(path, **settings):
    return open_source(path, DataSettings(**settings), ExitStack())


def test_sheets_are_chosen_by_name(tmp_path, rng):
    rates = rng.integers(1, 10**15, (6, 2)) / 1e15
    rows = [["time_s", "a", "b"], *([i / 10, *row] for i, row in enumerate(rates.tolist()))]
    path = written(tmp_path, V1=rows, M1=rows[:4])
    contents = opened(path)
    assert contents.names() == list(contents.trial_tables) == ["V1", "M1"]
    assert contents.get("V1").table().numbers()[:, 1:].tolist() == rates.tolist()
    np.testing.assert_allclose(np.squeeze(read_recording(path, key="M1").rates), rates[:3], 1e-6)
    with pytest.raises(RnnmemError, match=r"V1, M1.*data\.key=V1"):
        read_recording(path)


def test_notes_and_trials_leave_no_doubt(tmp_path):
    rows = [["time_s", "a", "b"], [0, 0.5, 0.7], [0.1, 0.2, 0.9], [0.2, 0.4, 0.1]]
    path = written(tmp_path, notes=[["Read me"]], trials=[["go"], [0.1]], rates=rows)
    assert list(read_recording(path).units) == ["a", "b"]


def test_titles_gaps_and_errors_are_as_in_text(tmp_path):
    rows = [["Rat 3"], [], ["unit", None, "time\n(s)"], ["07", None, 0.5], [], [8, None, 0.7]]
    rows += [['"a"\tb', None, "oops"], [9, None, 0.9]]
    table = opened(written(tmp_path, s=[[], *([None, *row] for row in rows)])).get("s").table()
    unit, time = table.columns
    assert (unit.name, time.name, len(table.notes)) == ("unit", "time (s)", 1)
    assert list(unit.cells) == ["07", "8", '"a" b', "9"]
    with pytest.raises(RnnmemError, match=r"s in .*book\.dat, row 8: .*'oops'"):
        table.numbers([time])


def test_the_index_of_pandas_is_no_column(tmp_path):
    pd.DataFrame([[0.5, 1], [0.7, 2]]).to_excel(path := tmp_path / "a.xlsx")
    assert opened(path).get("Sheet1").table().numbers().tolist() == [[0.5, 1], [0.7, 2]]


def test_open_document(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = "".join(f"<table:table-row>{cell(a)}{cell(2)}</table:table-row>" for a in (0.1, 1 / 3))
    with zipfile.ZipFile(path := tmp_path / "a.dat", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')
    assert opened(path).get("s").table().numbers().tolist() == [[0.1, 2], [1 / 3, 2]]


def test_refusals(tmp_path):
    path = written(tmp_path, s=[[1, 2]])
    with pytest.raises(RnnmemError, match="memory_limit"):
        opened(path, memory_limit=1e-6)
    for content in (path.read_bytes()[:-99], b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(999)):
        path.write_bytes(content)
        with pytest.raises(RnnmemError, match="corrupt"):
            opened(path)
