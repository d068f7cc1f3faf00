"""Spike trains however they are laid out, and the trials that they belong to."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import as_recording, read_recording, read_spikes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRAINS = [np.sort(np.random.default_rng(n).uniform(0, 20, n)).round(5) for n in (20, 60, 40)]
COUNTS = np.transpose([np.histogram(own, np.arange(21))[0] for own in TRAINS])
BINS = {"kind": "spikes", "dt": 1, "window": (0, 20)}


def padded(gap):
    return np.array([np.append(own, [gap] * (60 - len(own))) for own in TRAINS])


def by_trial(ids, **labels):
    """The trial in place k has 10 (k + 1) spikes in its one second."""
    counts, rng = 10 * np.arange(1, len(ids) + 1), np.random.default_rng(0)
    columns = {name: np.repeat(own, counts) for name, own in {**labels, "trial": ids}.items()}
    return pd.DataFrame({**columns, "time": rng.random(counts.sum())})


def rates_by_label(spikes, table, **settings):
    recording = as_recording(
        spikes,
        kind="spikes",
        dt=0.5,
        window=(0, 1),
        trials=pd.DataFrame(table),
        condition="k",
        **settings,
    )
    return dict(zip(recording.conditions, recording.rates.mean(axis=(1, 2)), strict=True))


@pytest.mark.parametrize("gap", [np.nan, 0, -1])
def test_padded_matrices(save, gap):
    for axes, stored in (("unit,time", padded(gap)), ("time,unit", padded(gap).T)):
        assert_array_equal(
            read_recording(save("mat5", x=stored), axes=axes, **BINS).rates[0], COUNTS
        )
    trials = as_recording(padded(gap), axes="trial,time", **BINS).trials[0]
    assert_array_equal(trials[..., 0], COUNTS.T)
    with pytest.raises(RnnmemError, match="does not hold rising spike times"):
        as_recording(COUNTS, axes="time,unit", **BINS)


@pytest.mark.parametrize("sep", ",\t")
def test_a_column_for_each_unit(tmp_path, sep):
    pd.DataFrame(padded(np.nan).T, columns=list("abc")).to_csv(
        tmp_path / "a.txt", sep=sep, index=False
    )
    recording = read_recording(tmp_path / "a.txt", **BINS)
    assert (recording.units, recording.rates[0].tolist()) == (tuple("abc"), COUNTS.tolist())


def test_trains_in_hdf5(tmp_path):
    with h5py.File(file := tmp_path / "a.h5", "w") as hdf5:
        hdf5.update(
            {"u/times": np.concatenate(TRAINS), "u/times_index": [20, 80, 120], "u/id": [7, 3, 5]}
        )
        hdf5.create_dataset("ragged", (3,), h5py.vlen_dtype(float))[:] = np.array(TRAINS, object)
        hdf5.create_dataset("late", data=1000 * TRAINS[0]).attrs["units"] = "ms"
    assert read_spikes(file, key="u/times").units == ("7", "3", "5")
    for key in ("u/times", "ragged"):
        assert_array_equal(read_recording(file, key=key, **BINS).rates[0], COUNTS)
    with pytest.raises(RnnmemError, match=r"data\.dt=0\.001"):
        read_spikes(file, key="late")


@pytest.mark.parametrize("container", [pd.DataFrame, dict])
def test_several_columns_make_one_id(container):
    ids = {
        "channel": np.repeat([1, 1, 2], [20, 60, 40]),
        "unit": np.repeat([1, 2, 1], [20, 60, 40]),
    }
    spikes = container({"time": np.concatenate(TRAINS), **ids})
    recording = as_recording(spikes, unit_ids=["channel", "unit"], **BINS)
    assert (recording.units, recording.rates[0].tolist()) == (
        ("1:1", "1:2", "2:1"),
        COUNTS.tolist(),
    )


def test_a_pynapple_series_of_unit_ids():
    nap = pytest.importorskip("pynapple")
    spikes = read_spikes(nap.TsGroup(dict(enumerate(map(nap.Ts, TRAINS)))).to_tsd())
    assert_allclose(spikes.times[spikes.units.index("1")], TRAINS[1])


def test_only_plain_ids_beside_a_cell_are_taken_unasked():
    assert read_spikes({"spikes": TRAINS, "unit": [1, 2, 3]}).units == ("0", "1", "2")
    both = {"spikes": TRAINS, "cell_name": list("abc"), "cluster_id": [4, 5, 6]}
    assert read_spikes(both).units == ("4", "5", "6")


def test_files_of_one_name_hold_the_same_unit(save):
    files = [
        save("npy", f"{side}/cell.npy", x=own) for side, own in zip("LR", TRAINS, strict=False)
    ]
    assert_array_equal(read_recording(files, **BINS).rates[..., 0], COUNTS.T[:2])
    assert len(read_spikes(np.array(files, str)).units) == 2


def test_trials_numbered_afresh_on_one_clock_stay_on_it():
    times = np.sort(np.random.default_rng(0).uniform(0, 20, 400))
    recording = as_recording({"time": times, "trial": times // 2 % 5}, **BINS)
    assert (recording.trials, recording.rates.mean()) == (None, 20)


def test_one_spike_in_each_trial_is_not_piled_up(rng):
    spikes = {"time": rng.random(20), "trial": np.arange(20)}
    assert as_recording(spikes, kind="spikes", dt=0.5, window=(0, 1)).rates.mean() == 1


def test_a_stimulus_within_a_trial_does_not_split_it():
    spikes = by_trial([0, 1, 2]).assign(stim=lambda own: own.time.between(0.3, 0.6).astype(int))
    assert len(as_recording(spikes, kind="spikes", dt=0.5, window=(0, 1)).trials[0]) == 3


@pytest.mark.parametrize(
    ("spikes", "table", "expected"),
    [
        (by_trial([0, 1, 2]), {"id": [2, 0, 1], "k": list("cab")}, [10, 20, 30]),
        (by_trial([1, 2, 3]), {"trial": [0, 1, 2], "k": list("abc")}, [10, 20, 30]),
        (by_trial([0, 1, 2, 3]), {"trial": [0, 1, 3, 4], "k": list("abcd")}, [10, 20, 40]),
        (by_trial(["T9", "T10", "T2"]), {"k": list("abc")}, [30, 10, 20]),
        (
            by_trial([0, 1, 0], block=["pre", "pre", "drug"]),
            {"block": ["pre", "pre", "drug"], "trial": [0, 1, 0], "k": list("abc")},
            [10, 20, 30],
        ),
    ],
)
def test_rows_are_matched_with_trials(spikes, table, expected):
    assert rates_by_label(spikes, table) == dict(zip("abc", expected, strict=True))


def test_ids_match_under_any_name_or_not_at_all():
    spikes = by_trial([1, 2, 3]).rename(columns={"trial": "shown"})
    table = {"shown": [3, 1, 2], "k": list("cab")}
    assert rates_by_label(spikes, table, trial_ids="shown") == {"a": 10, "b": 20, "c": 30}
    with pytest.raises(RnnmemError, match="Number them alike"):
        rates_by_label(by_trial([1, 2, 3]), {"trial": [2, 0, 1], "k": list("cab")})
