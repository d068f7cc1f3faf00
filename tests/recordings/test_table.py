import csv
import tracemalloc
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import open_source
from rnnmem.recordings.formats.text import decoding, read_table, regular
from rnnmem.recordings.settings import DataSettings

FRAME = pd.DataFrame({"unit": ["é1", "b 2", "é1"], "time": [0.5, 1.234, 1200.0]})


def table_of(tmp_path, content, **options):
    path = tmp_path / "a.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **options)


def names(table):
    return [column.name for column in table.columns]


@pytest.fixture(params=[8, 2**18], ids=["many blocks", "one block"])
def blocks(request, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", request.param)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("sep", "decimal"), [",.", ",,", ";,", "\t.", "\t,", " .", " ,"])
def test_reads_what_pandas_writes(tmp_path, encoding, sep, decimal):
    for above in ("", "Rat 12, day 3\r\n\r\n", "# a comment\r\n"):
        for header, index in ((True, False), (False, False), (True, sep != " ")):
            text = FRAME.to_csv(
                sep=sep, decimal=decimal, header=header, index=index, lineterminator="\r\n"
            )
            if sep + decimal == " ," and not header:
                continue  # is "é1 0,5" the unit "é1 0"?
            table = table_of(tmp_path, f"{above}{text}{sep}\r\n".encode(encoding))
            assert list(table.columns[0].cells) == FRAME.unit.tolist()
            assert table.columns[1].values.tolist() == FRAME.time.tolist()
            assert not header or names(table) == ["unit", "time"]
            assert (table.index is not None) == index


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n1,5\n2\n2,25\n", [[1.5], [2], [2.25]]),
        ("a,b\n1,234\n2,345\n", [[1, 234], [2, 345]]),
        ("sep=,\n1,234\n2,345\n", [[1, 234], [2, 345]]),
        ("1;1,234\n2;2,345\n", [[1, 1.234], [2, 2.345]]),
        ("0,5 1,5 2\n", [[0.5, 1.5, 2]]),
        (",0\n0,0.5\n1,0.7\n", [[0.5], [0.7]]),
        (",a,b\n0,mV,mV\n1,2,0.5\n2,3,0.7\n", [[2, 0.5], [3, 0.7]]),
        (",time\n3,0.5\n3,0.7\n", [[3, 0.5], [3, 0.7]]),
        ("Session 3\na b\n1 0.5\n2 0.7\n", [[1, 0.5], [2, 0.7]]),
        ("a,b\n1,0.5,\n2,0.7,\n", [[1, 0.5], [2, 0.7]]),
        ("  1   0.5\n 10   0.7", [[1, 0.5], [10, 0.7]]),
        ("time,6,191\n0.1,2,3\n0.2,4,5\n", [[0.1, 2, 3], [0.2, 4, 5]]),
    ],
)
def test_layouts(tmp_path, blocks, text, expected):
    np.testing.assert_array_equal(table_of(tmp_path, text).numbers(), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,234\n2,345\n", "line 1: '1,234' may hold a decimal comma"),
        ("time\n999\n1,234\n", "line 3: the comma in '1,234'"),
        ("a;b\n1;0,5\n1;1.234\n", "line 3: '1.234' has a point"),
        ("0.1\n\noops\n0.3\n", "line 3: .* 'oops'"),
        ("0.1x\n0.2\n", "line 1: .* '0.1x'"),
        ("0.1\n#N/A\n0.3\n", "line 2: .* '#N/A'"),
        ("0.1\nNaN\n0.3\n", "line 2: .* 'NaN'"),
        ("0.1\n1_0\n0.3\n", "line 2: .* '1_0'"),
        ("a,b\n0.1,True\n0.2,False\n", "line 2: .* 'True'"),
        ("1,0.1\n1,0.2,3\n1,0.3\n1,0.4\n", "line 2: .* 3 cells"),
        ("1,0.1\n" * 99 + "1,0.2,3\n4\n", "line 100: .* 3 cells"),
        ("1 2 0.1\n" * 99 + "1  0.2\n", "line 100: .* 2 cells"),
        ("1,2,0.1\n" * 99 + '"1,2",0.2\n', "line 100: .* 2 cells"),
        ("1,0.1\n" * 99 + '1,0"2"\n', "line 100: .* '0\"2\"'"),
        ("0.1\n" * 99 + "# c\n\n" + "x\n0.1\n" * 50, "line 102: .* 'x'"),
        ("0\n0.5\n0.7\n", "line 1: '0' is unlike"),
        ("", "holds no data"),
        (b"\x93NUMPY\x01\x00v\x00", "not a text file"),
        ("0.1\n" * 2000 + "1\0002\n", "not a text file"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_refusals_name_the_place(tmp_path, blocks, content, message):
    with pytest.raises(RnnmemError, match=rf"a\.csv.*{message}"):
        table_of(tmp_path, content).numbers()


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL])
@pytest.mark.parametrize(("sep", "decimal"), [",.", ";,"])
def test_values_are_exact_and_cells_as_written(tmp_path, blocks, rng, quoting, sep, decimal):
    values = rng.normal(size=(60, 3)) * 10.0 ** rng.integers(-30, 30, (60, 3))
    values[rng.integers(60, size=5), 1] = np.nan
    ids, sides = rng.choice(["07", "7", "12"], 60), rng.choice(["left", "a, b", 'c"'], 60)
    frame = pd.DataFrame(values, columns=list("abc")).assign(id=ids, side=sides)
    table = table_of(tmp_path, frame.to_csv(sep=sep, decimal=decimal, quoting=quoting))
    np.testing.assert_array_equal(table.numbers(table.columns[:3], gaps=True), values)
    assert [list(column.cells) for column in table.columns[3:]] == [list(ids), list(sides)]
    assert [column.stray for column in table.columns] == [None] * 4 + [0]
    assert list(table.index.cells) == list(map(str, range(60)))
    assert list(table.lines) == list(range(2, 62))


def test_a_file_has_one_decimal_mark(tmp_path, blocks):
    site, time = table_of(tmp_path, "site;time\n1,2;0.5\n1,2;0.7\n").columns
    assert (list(site.cells), time.values.tolist()) == (["1,2", "1,2"], [0.5, 0.7])
    table = table_of(tmp_path, "unit\ttime\n" + "1\t1,234\n" * 50 + "1\t0,5\n")
    assert table.numbers()[:, 1].tolist() == [1.234] * 50 + [0.5]


def test_what_is_left_out_is_noted(tmp_path, blocks):
    text = "Rat 1\nunit,time\n" + "a,0.5\n" * 40 + "# pause\né,0.7\n"
    table = table_of(tmp_path, text.encode("cp1252"))
    assert (table.remarks, table.columns[0].cells[-1]) == (("Rat 1", "pause"), "é")
    for note, word in zip(table.notes, ["1252", "'Rat 1'", "from line 43"], strict=True):
        assert word in note
    assert not table_of(tmp_path, "sep=;\na;b\n1;2\n").notes


def test_a_file_that_changes_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 8)
    table = table_of(tmp_path, "a,b\n" + "1,2\n" * 50)
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    with pytest.raises(RnnmemError, match="changed"):
        table.columns[1].written()


def test_opening_does_not_parse(tmp_path):
    (path := tmp_path / "a.dat").write_text("1,5\n2,5\n")

    def table(setting, **settings):
        return open_source(path, DataSettings(**settings), ExitStack(), setting).get("").table

    unread = table("data.path")
    with pytest.raises(RnnmemError, match="decimal comma"):
        unread()
    read = table("data.trials", align="a", condition="b")
    assert read().shape == (2, 2)
    assert read() is read()


def test_memory_is_as_estimated(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 2**13)
    np.savetxt(path := tmp_path / "a.csv", values := rng.random((2000, 200)), "%.4f", ",")
    with pytest.raises(RnnmemError, match="memory_limit"):
        read_table(path, memory_limit=16e-9 * values.size)
    tracemalloc.start()
    table = read_table(path, memory_limit=20e-9 * values.size)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert table.shape == values.shape
    assert kept < 10 * values.size
    assert peak < 22 * values.size


@pytest.mark.parametrize(
    "spoil",
    [
        lambda lines: lines,
        lambda lines: ['Rat "12', "", *lines],
        lambda lines: [*lines[:9], "# " + lines[9], *lines[10:]],
        lambda lines: [*lines[:9], "", *lines[9:]],
        lambda lines: [*lines[:9], lines[9].rpartition(",")[0], *lines[10:]],
        lambda lines: [*lines[:9], lines[9] + ",1", *lines[10:]],
        *(
            lambda lines, cell=cell: [*lines[:9], f"07,{cell},1,2", *lines[10:]]
            for cell in ("", "NA", "oops", "True", "1_0", "inf", '"0,5"', " 3 ", "1\x1a")
        ),
    ],
)
@pytest.mark.parametrize("index", [None, np.arange(30) / 4])
def test_pandas_by_itself_reads_what_the_grid_reads(tmp_path, monkeypatch, rng, spoil, index):
    lines = pd.DataFrame(rng.normal(size=(30, 3)), index, list("abc")).to_csv().splitlines()

    def outcome():
        try:
            table = table_of(tmp_path, "\n".join(spoil(lines)) + "\n")
        except RnnmemError as error:
            return str(error)
        columns = [(c.name, list(c.cells), c.values.tolist(), c.stray) for c in table.columns]
        return repr(
            (columns, list(table.lines), table.notes, table.index and list(table.index.cells))
        )

    by_grid = outcome()
    monkeypatch.setattr(regular, "LEAST_BYTES", 0)
    monkeypatch.setattr(regular, "WIDTHS", range(9))
    assert outcome() == by_grid
    if spoil(lines) == lines:
        monkeypatch.delattr(regular.Grid, "columns")
        assert outcome() == by_grid
