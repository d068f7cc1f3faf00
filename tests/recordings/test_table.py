import numpy as np
import pandas as pd
import pytest

from rnnmem.errors import RnnmemError
from rnnmem.recordings.table import read_table

FRAME = pd.DataFrame({"unit": ["é1", "b 2", "é1"], "time": [0.5, 1.234, 1200.0]})


def table_of(tmp_path, content):
    path = tmp_path / "a.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path)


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
            assert table.cells[:, 0].tolist() == FRAME.unit.tolist()
            assert table.numbers(1).tolist() == FRAME.time.tolist()
            assert not header or table.header == ("unit", "time")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n1,5\n2\n2,25\n", [[1.5], [2], [2.25]]),
        ("a,b\n1,234\n2,345\n", [[1, 234], [2, 345]]),
        ("1;1,234\n2;2,345\n", [[1, 1.234], [2, 2.345]]),
        ("0,5 1,5 2\n", [[0.5, 1.5, 2]]),
        (",0\n0,0.5\n1,0.7\n", [[0.5], [0.7]]),
        ("Session 3\na b\n1 0.5\n2 0.7\n", [[1, 0.5], [2, 0.7]]),
        ("a,b\n1,0.5,\n2,0.7,\n", [[1, 0.5], [2, 0.7]]),
    ],
)
def test_layouts(tmp_path, text, expected):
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
        ("1,0.1\n1,0.2,3\n1,0.3\n1,0.4\n", "line 2: .* 3 cells"),
        ("0\n0.5\n0.7\n", "line 1: '0' is unlike"),
        ("", "holds no data"),
        (b"\x93NUMPY\x01\x00v\x00", "not a text file"),
    ],
)
def test_refusals_name_the_place(tmp_path, content, message):
    with pytest.raises(RnnmemError, match=rf"a\.csv.*{message}"):
        table_of(tmp_path, content).numbers()
