import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

import rnnmem
from rnnmem.tasks.load_and_hold import LoadAndHold
from tests.metrics.common import close, memory_errors, memory_metrics, table, written

TEST = {"m": [4, 12], "n_shuffles": 1000}


def z(times, m):
    intervals, random = np.diff(times), np.random.default_rng(0)
    orders = np.array([intervals, *(random.permutation(intervals) for _ in range(1000))])
    variances = sliding_window_view(orders, m, axis=1).sum(axis=2).var(axis=1)
    return (variances[0] - variances[1:].mean()) / variances[1:].std()


def structure_metrics(result, trains):
    """The shuffles differ, so z is checked roughly, and what follows from it exactly."""
    found = table(result).pivot(index="unit", columns="m", values="z").to_numpy()
    # A unit needs m sums of m intervals.
    own = [[z(times, m) if len(times) >= 2 * m else np.nan for m in TEST["m"]] for times in trains]
    assert_allclose(found, own, rtol=0.12, atol=0.2)
    largest = np.array([np.nanmax(row) for row in found if not np.isnan(row).all()])
    return {
        "n_units": len(trains),
        "n_skipped": len(trains) - len(largest),
        "z_median": np.median(largest),
        "fraction_above_5": np.mean(largest > 5),
        "fraction_above_10": np.mean(largest > 10),
    }


def test_structure():
    random = np.random.default_rng(0)
    # Each unit switches between two rates, this far apart. The last three are cut short,
    # and only the first of them has just enough spikes.
    means = [
        np.tile(np.repeat([0.1, 0.1 * ratio], 30), 4) for ratio in (1, 2.6, 3.4, 6, 20, 9, 1, 1)
    ]
    trains = [random.exponential(own).cumsum() for own in means]
    trains[5:] = trains[5][:8], trains[6][:7], trains[7][:3]
    spikes = [(unit, time) for unit, times in enumerate(trains) for time in times]
    pd.DataFrame(spikes, columns=["unit", "time"]).to_csv("spikes.csv", index=False)
    result = rnnmem.run("spikes/structure", data={"path": "spikes.csv"}, **TEST)
    expected = structure_metrics(result, trains)
    assert written(result) == close(expected)
    assert 0 < expected["fraction_above_10"] < expected["fraction_above_5"] < 1


def test_structure_of_a_models_spikes(ensemble, spy):
    model = {"init_from": ensemble, "network": 1, "n_steps": 2000}
    spikes = rnnmem.run("zipser/spiking", **model, n_trials=1).arrays["free_spikes"]
    batches = spy(LoadAndHold, "sample")
    result = rnnmem.run("spikes/structure", **model, **TEST)
    trains = [np.flatnonzero(own) for own in spikes.T]
    expected = memory_metrics(memory_errors(ensemble, batches)) | structure_metrics(result, trains)
    assert written(result) == close(expected)
