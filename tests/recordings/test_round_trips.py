"""Random recordings, written into every container and layout, come back the same."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rnnmem.recordings import as_recording, read_recording

TABLES = ["csv", "tsv", "parquet", "xlsx", "frame", "records"]
ARRAYS = ["npz", "hdf5", "mat5", "mat73", "json", "dict"]
DT, START = 0.05, -0.1

pytestmark = [
    pytest.mark.parametrize("seed", range(3)),
    pytest.mark.filterwarnings("error::UserWarning"),
]


@pytest.fixture
def through(save, tmp_path):
    """Stores named arrays, and reads them as a recording."""

    def read(container, arrays, **settings):
        arrays, file = {name: np.asarray(own) for name, own in arrays.items()}, tmp_path / "a.dat"
        if container in ("frame", "dict"):
            return as_recording(
                pd.DataFrame(arrays) if container == "frame" else arrays, **settings
            )
        if container == "json":
            file.write_text(json.dumps({name: own.tolist() for name, own in arrays.items()}))
        elif container == "records":
            file = save("npy", x=pd.DataFrame(arrays).to_records(index=False))
        elif container == "xlsx":
            pd.DataFrame(arrays).to_excel(file := tmp_path / "a.xlsx")
        elif container == "parquet":
            pd.DataFrame(arrays).to_parquet(file)
        elif container in TABLES:
            sep, decimal = ",." if container == "csv" else "\t,"
            pd.DataFrame(arrays).to_csv(file, sep=sep, decimal=decimal, index=container == "csv")
        else:
            file = save(
                container,
                **{k: np.atleast_2d(v) if "mat" in container else v for k, v in arrays.items()},
            )
        return read_recording(file, **settings)

    return read


def random_trials(seed):
    rng = np.random.default_rng(seed)
    n_trials, n_times, n_units = rng.integers(6, 9), rng.integers(9, 13), rng.integers(2, 5)
    sides = rng.permutation(np.arange(n_trials) % 2) * 90
    return rng, rng.poisson(1.5, (n_trials, n_times, n_units)), sides


def check(recording, trials, sides, units=None):
    assert recording.conditions == ("0", "90")
    assert_allclose([recording.dt, recording.start], [DT, START])
    order = slice(None) if units is None else list(map(recording.units.index, units))
    assert_allclose(recording.rates[..., order], [trials[sides == s].mean(axis=0) for s in (0, 90)])


@pytest.mark.parametrize("container", ARRAYS)
def test_an_array_with_its_clock_and_labels_beside_it(through, container, seed):
    rng, counts, sides = random_trials(seed)
    trials, order = counts + rng.random(counts.shape), rng.permutation(3)
    ids = rng.permutation(50)[: trials.shape[2]]
    arrays = {"x": trials.transpose(order), "t": START + DT * np.arange(trials.shape[1])}
    axes = np.array(["trial", "time", "unit"])[order]
    recording = through(
        container,
        {**arrays, "side": sides, "who": ids},
        axes=axes,
        condition="side",
        unit_ids="who",
    )
    assert recording.units == tuple(map(str, ids))
    check(recording, trials, sides)


@pytest.mark.parametrize("container", TABLES + ARRAYS)
@pytest.mark.parametrize("layout", ["wide", "tidy", "numbered by side"])
def test_a_row_for_each_trial_and_time(through, container, layout, seed):
    rng, counts, sides = random_trials(seed)
    trials = counts + rng.random(counts.shape)
    trial, sample = np.indices(trials.shape[:2]).reshape(2, -1)
    numbers = pd.Series(sides).groupby(sides).cumcount().to_numpy()
    keys = {
        "trial": numbers[trial] if layout == "numbered by side" else trial + 1,
        "direction": sides[trial],
        "reaction": rng.random(len(trials))[trial],
        "time": START + DT * sample,
    }
    units = [f"n{unit}" for unit in range(trials.shape[2])]
    frame = pd.DataFrame(keys | dict(zip(units, trials[trial, sample].T, strict=True)))
    if layout == "tidy":
        frame = frame.melt(list(keys), var_name="neuron", value_name="rate")
        frame["neuron"], units = frame.neuron.str[1:].astype(int), [own[1:] for own in units]
    frame = frame.sample(frac=1, random_state=seed)
    recording = through(container, dict(frame), condition="direction")
    assert sorted(recording.units) == units
    check(recording, trials, sides, units)


@pytest.mark.parametrize("container", TABLES + ARRAYS)
@pytest.mark.parametrize("layout", ["one clock", "by trial", "unusual names", "numbered by side"])
def test_a_row_for_each_spike(through, container, layout, seed):
    rng, counts, sides = random_trials(seed)
    trial, sample, unit = np.repeat(np.indices(counts.shape).reshape(3, -1), counts.ravel(), axis=1)
    times = START + DT * (sample + rng.uniform(0.01, 0.99, len(sample)))
    settings = {"kind": "spikes", "dt": DT, "window": (START, START + DT * counts.shape[1])}
    columns = {"spike_times": times, "cluster_id": 3 * unit, "trial": trial, "side": sides[trial]}
    if layout == "one clock":
        events = 2.0 * np.arange(len(counts))
        columns["spike_times"] = times + events[trial]
        settings |= {
            "trials": pd.DataFrame({"go_ms": 1000 * events, "side": sides}),
            "align": "go_ms",
        }
    elif layout == "unusual names":
        columns = dict(zip(["when", "who", "which", "side"], columns.values(), strict=True))
        settings |= {"key": "when", "unit_ids": "who", "trial_ids": "which"}
    elif layout == "numbered by side":
        columns["trial"] = pd.Series(sides).groupby(sides).cumcount().to_numpy()[trial]
    order = rng.permutation(len(times))
    shuffled = {name: own[order] for name, own in columns.items()}
    recording = through(container, shuffled, condition="side", **settings)
    check(recording, counts / DT, sides, [str(3 * unit) for unit in range(counts.shape[2])])
