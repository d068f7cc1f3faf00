import numpy as np
import pytest

from rnnmem import RnnmemError
from rnnmem.analysis.attractors import count_switches
from rnnmem.analysis.cell_types import classify

# Baseline, stimulus and delay rates for each of two cues.
CELLS = [
    (((20, 5, 40), (20, 5, 10)), "storage", "- +/- -"),
    (((20, 80, 20), (20, 40, 20)), "gating", "+ 0/+ 0"),
    (((20, 90, 45), (20, 40, 10)), "mixed", "+ -/+ +"),
    (((20, 40, 40), (20, 10, 10)), "storage", "+ +/- -"),
    (((20, 60, 20), (20, 60, 20)), "gating", ""),
    (((20, 20, 20), (20, 20, 20)), "unresponsive", ""),
    (((0, 0, 0), (0, 0, 0)), "unresponsive", ""),
]


def test_made_up_cells_get_their_classes_in_either_order_of_cues():
    means = np.array([rates for rates, *_ in CELLS]).transpose(1, 2, 0)
    first, second = (np.random.default_rng(i).poisson(m, (100, 3, 7)) for i, m in enumerate(means))
    table = classify(first, second)
    assert list(zip(table["role"], table["type"], strict=True)) == [c[1:] for c in CELLS]
    assert table.equals(classify(second, first))


def test_wrong_shapes_are_shown():
    with pytest.raises(RnnmemError, match=r"received \(5, 3, 2\) and \(5, 2\)"):
        classify(np.ones((5, 3, 2)), np.ones((5, 2)))


def test_jitter_at_the_boundary_is_no_switch():
    activity = np.array([0, 0.1, 0.45, 0.55, 0.45, 0.55, 0.9, 0.5, 1, 0.2])[:, None]
    assert count_switches(activity, np.array([[0.0], [1]])) == 2
