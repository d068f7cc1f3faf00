import numpy as np
import pytest

from rnnmem.errors import RnnmemError
from rnnmem.recordings import Recording

RATES = np.ones((2, 3, 4), dtype=int)


def test_defaults_and_times():
    recording = Recording(RATES, dt=0.5, start=-1)
    assert recording.rates.dtype == np.float64
    assert recording.units == ("0", "1", "2", "3")
    assert recording.conditions == ("0", "1")
    assert recording.times.tolist() == [-1, -0.5, 0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rates": RATES[0]}, r"got shape \(3, 4\)"),
        ({"rates": RATES[:, :1]}, "2 time samples"),
        ({"rates": RATES[:0]}, "at least 1 condition"),
        ({"rates": RATES * np.nan}, "finite"),
        ({"rates": RATES * 1j}, "complex"),
        ({"dt": 0}, "dt must be"),
        ({"dt": np.inf}, "dt must be"),
        ({"start": np.nan}, "start must be"),
        ({"units": ("a",)}, "4 units got 1"),
        ({"conditions": ("a", "b", "c")}, "2 conditions got 3"),
        ({"trials": (RATES,)}, "trials for each condition"),
        ({"trials": (RATES, RATES[:, :2])}, "trials for each condition"),
    ],
)
def test_construction_validates(fields, message):
    with pytest.raises(RnnmemError, match=message):
        Recording(**{"rates": RATES, "dt": 0.1, **fields})
