import csv
import io
from functools import partial

import numpy as np
import pandas as pd
import pytest

from rnnmem.recordings import as_recording, read_recording

TRACES = np.random.default_rng(0).integers(1, 999, (12, 3)) / 1000
EXPORT = " , C00, C01, C02\nTime(s)/Cell Status, accepted, rejected, undecided\n" + "".join(
    f"{2 + row / 20:g}, {a}, {b}, {c}\n" for row, (a, b, c) in enumerate(TRACES)
)


def loaded(**options):
    return pd.read_csv(io.StringIO(EXPORT), **options)


SAVED = {
    "as exported": lambda path: path.write_text(EXPORT),
    "German": lambda path: path.write_text(EXPORT.replace(",", ";").replace(".", ","), "utf-16"),
    "spaces": lambda path: path.write_text(EXPORT.replace(",", "")),
    "titled": lambda path: path.write_text(f"# mouse 3\nDay 2\n{EXPORT}"),
    "pandas": lambda path: loaded().to_csv(path),
    "pandas without index": lambda path: loaded().to_csv(path, index=False),
    "times last": lambda path: loaded().iloc[:, [1, 2, 3, 0]].to_csv(path, index=False),
    "R": lambda path: loaded().rename(lambda row: row + 1).to_csv(path, quoting=csv.QUOTE_ALL),
    "workbook": lambda path: loaded().to_excel(path, engine="openpyxl"),
    "DataFrame": lambda _: loaded(),
}


@pytest.mark.parametrize("way", SAVED)
def test_cells_have_their_names_verdicts_and_clock(tmp_path, way):
    saved = SAVED[way](path := tmp_path / "traces.xlsx")
    read = partial(as_recording, saved) if way == "DataFrame" else partial(read_recording, path)
    recording = read()
    assert list(recording.units) == ["C00", "C02"]
    np.testing.assert_allclose(np.squeeze(recording.rates), TRACES[:, [0, 2]], rtol=1e-6)
    assert (recording.dt, recording.start) == pytest.approx((0.05, 2))
    assert list(read(units="all").units) == ["C00", "C01", "C02"]


def test_verdicts_hold_without_the_names(tmp_path):
    loaded(skiprows=1).to_csv(path := tmp_path / "traces.csv")
    assert list(read_recording(path).units) == ["0", "2"]
