"""From raw data to a target: trials, bins, units, calcium and the memory limit."""

import inspect
import sys

import h5py
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import as_recording, read_recording, read_spikes
from rnnmem.recordings.settings import DataSettings, SpikeSettings

TRIALS = {"axes": "trial,time,unit", "dt": 0.1}


@pytest.fixture
def table(tmp_path):
    def save(text):
        (tmp_path / "trials.csv").write_text(text)
        return tmp_path / "trials.csv"

    return save


@pytest.fixture
def sorting(tmp_path):
    np.save(
        tmp_path / "spike_times.npy", np.uint64([[100], [1000], [1100], [1150], [2050], [3000]])
    )
    np.save(tmp_path / "spike_clusters.npy", np.int32([9, 4, 4, 12, 4, 9]))
    (tmp_path / "params.py").write_text("raise SystemExit\nsample_rate = 1000.  # Hz\n")
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n4\tgood\n9\tnoise\n")
    return tmp_path


def test_every_data_key_is_a_keyword():
    for settings, read in ((DataSettings, read_recording), (SpikeSettings, read_spikes)):
        assert set(settings.model_fields) == set(inspect.signature(read).parameters)


def test_phy_verdicts_choose_the_units(sorting):
    assert read_spikes(sorting).times[0].tolist() == [1, 1.1, 2.05]
    for units, kept in [(None, "4 12"), ("good", "4"), ("all", "4 9 12"), ("12,5-10", "12 9")]:
        assert read_spikes(sorting / "spike_times.npy", units=units).units == tuple(kept.split())
    assert read_spikes(sorting, epochs=[[0, 1], [1, 1.1], [2, 3]]).times[0].tolist() == [1, 2.05]
    with pytest.raises(RnnmemError, match=r"no unit '5'.*4, 9, 12"):
        read_spikes(sorting, units=5)
    with pytest.raises(RnnmemError, match=r"sample_rate = 1000, but data\.sample_rate=30000"):
        read_spikes(sorting, sample_rate=30000)
    (sorting / "spike_clusters.npy").write_bytes(b"")
    with pytest.raises(RnnmemError, match=r"spike_clusters\.npy is empty"):
        read_spikes(sorting)


def test_spikes_are_binned_around_events(sorting, table):
    trials = table("go_ms;side\n1000;b\n2000;b\n1100;a\n;a\n90000;a\n1500;\n")
    recording = read_recording(
        sorting, trials=trials, align="go_ms", condition="side", window=(0, 0.2), dt=0.1
    )
    assert recording.conditions == ("a", "b")
    assert_allclose(recording.rates, [[[10, 10], [0, 0]], [[10, 0], [5, 5]]])
    left_out = "1 with no event time, 1 with no condition, 1 outside the recording"
    assert any(left_out in note for note in recording.notes)
    with pytest.raises(RnnmemError, match=r"No trial of .*trials\.csv.*2 outside the recording"):
        read_recording(sorting, trials=table("1000\n2000\n"), window=(0, 0.2), dt=0.1)


def test_binning_without_trials_loses_no_spike(sorting):
    recording = read_recording(sorting, dt=0.1, units="all")
    assert_allclose(recording.rates[0].sum(axis=0) * 0.1, [3, 2, 1])
    assert_allclose(recording.times[recording.rates[0, :, 0] > 0], [1, 1.1, 2])


def test_activity_is_cut_at_the_nearest_sample(table, rng):
    values = rng.normal(size=(30, 2))
    trials = table("cue\n0.54\n1.06\n2.8\n")
    recording = as_recording(values, axes="time,unit", dt=0.1, trials=trials, window=(-0.1, 0.3))
    assert_allclose(recording.times, [-0.1, 0, 0.1, 0.2])
    cut_short = [*values[27:], [np.nan, np.nan]]
    assert_array_equal(recording.trials[0], [values[4:8], values[10:14], cut_short])


def test_a_table_groups_trials_that_are_already_cut(table, rng):
    values = rng.normal(size=(3, 4, 2))
    recording = as_recording(values, trials=table("side\nR\nL\nR\n"), condition="side", **TRIALS)
    assert_allclose(recording.rates, [values[1], (values[0] + values[2]) / 2])
    with pytest.raises(RnnmemError, match="conditions of 2 trials, but there are 3"):
        as_recording(values, trials=table("side\nR\nL\n"), condition="side", **TRIALS)


def test_padding_neither_dents_nor_spreads_under_smoothing():
    values = np.ones((2, 20, 1)) * [[[2]], [[4]]]
    values[0, 12:] = np.nan
    recording = as_recording(values, smooth=0.3, **TRIALS)
    assert_allclose(recording.rates[0, :, 0], [3] * 12 + [4] * 8)


def test_a_neuron_with_no_valid_trial_is_named(save):
    values = np.ones((3, 8, 4))
    values[:, 6:, 1] = np.nan
    with pytest.raises(RnnmemError, match=r"session\.dat, unit 1 .* at 0\.6 s.*window=\[0,0\.6\]"):
        read_recording(save("npy", x=values), **TRIALS)
    values[..., 2] = np.nan
    with pytest.raises(RnnmemError, match=r"session\.dat, unit 2 has no valid trial:"):
        read_recording(save("npy", x=values), **TRIALS)
    assert read_recording(save("npy", x=values), units="0,3", **TRIALS).units == ("0", "3")


@pytest.mark.parametrize("method", ["inverse", "oasis"])
def test_deconvolution_undoes_an_exponential_decay(method, rng):
    if method == "oasis":
        pytest.importorskip("oasis")
    spikes = rng.poisson(0.05, (2, 400)) * (np.arange(400) > 100)
    traces = 50 + scipy.signal.lfilter([1], [1, -np.exp(-0.1 / 0.7)], spikes)
    recording = as_recording(
        traces, axes="unit,time", dt=0.1, window=(20, 40), deconvolve=method, tau=0.7
    )
    assert_allclose(recording.rates[0].T, spikes[:, 200:] / 0.1, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"deconvolve": "oasis", "tau": 1}, r"rnnmem\[oasis\]"),
        ({"deconvolve": "inverse"}, "go together"),
        ({"deconvolve": "inverse", "tau": 700}, r"data\.tau=0\.7"),
        ({"neuropil": 0.5}, "no suite2p folder"),
        ({"sample_rate": 1000}, "does not apply"),
        ({"align": "go"}, "no name"),
        ({"memory_limit": 0}, "positive number of GB"),
    ],
)
def test_settings_that_cannot_work(save, monkeypatch, settings, message):
    monkeypatch.setitem(sys.modules, "oasis.oasis_methods", None)
    with pytest.raises(RnnmemError, match=message):
        read_recording(save("npy", x=np.ones((2, 3, 4))), **TRIALS, **settings)


def test_too_much_is_refused_from_its_shape(sorting):
    with h5py.File(sorting / "big.h5", "w") as hdf5:
        hdf5.create_dataset("rates", (10**9, 1000), "f4", chunks=(100, 100))
    with pytest.raises(RnnmemError, match=r"big\.h5.*3\.2e\+04 GB.*data\.memory_limit=32000"):
        read_recording(sorting / "big.h5", axes="time,unit", dt=0.1)
    with pytest.raises(RnnmemError, match=r"Binning .* GB"):
        read_recording(sorting, dt=1e-12)
