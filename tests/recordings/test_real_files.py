from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording, read_spikes


@pytest.mark.parametrize("key", ["Pyr", None])
def test_alm_is_hdf5_behind_a_text_header(shared, key):
    files = sorted((shared / "data/alm-delay-psth").glob("*.jld"))
    recording = read_recording(files, key=key, axes="time,unit", dt=0.02, window=(0, 1.86))
    assert recording.rates.shape == (2, 93, 1824)
    for rates, file in zip(recording.rates, files, strict=True):
        with h5py.File(file) as hdf5:
            assert_array_equal(rates, hdf5["Pyr"][:93])


def test_hvc_needs_a_key_because_the_largest_array_is_the_song(shared):
    file = shared / "data/hvc-seqnmf/MackeviciusData.mat"
    with pytest.raises(RnnmemError, match=r"SONG \(141, 4440\).*data\.key=NEURAL"):
        read_recording(file, axes="unit,time", dt=1 / 30)
    recording = read_recording(file, key="NEURAL", axes="unit,time", dt=1 / 30)
    assert_array_equal(recording.rates[0].T, scipy.io.loadmat(file)["NEURAL"])


def test_reaching_has_its_conditions_last(shared):
    file = shared / "data/reach-churchland/exampleData.mat"
    recording = read_recording(file, key="dataTensor", axes="time,unit,condition", dt=0.01)
    assert_array_equal(np.dstack(recording.rates), scipy.io.loadmat(file)["dataTensor"])


def test_suite2p_traces(shared):
    file = shared / "data/suite2p/plane0/spks.npy"
    assert_array_equal(read_recording(file, axes="unit,time", dt=0.1).rates[0].T, np.load(file))


def test_suite2p_folder_keeps_cells_less_neuropil(shared):
    plane = shared / "data/suite2p/plane0"
    traces, neuropil, is_cell = (np.load(plane / f"{n}.npy") for n in ("F", "Fneu", "iscell"))
    cells = np.flatnonzero(is_cell[:, 0])
    recording = read_recording(plane.parent, dt=0.1)
    assert recording.rates.shape == (1, 2000, 20)
    assert recording.units == tuple(map(str, cells))
    assert_allclose(recording.rates[0].T, (traces - 0.7 * neuropil)[cells], atol=1e-3)
    everything = read_recording(plane, dt=0.1, units="all", neuropil=0)
    assert_array_equal(everything.rates[0].T, traces)


def test_nwb_units_keep_their_ids(shared):
    pytest.importorskip("pynwb")
    file = shared / "data/nwb-units/A8604-211122.nwb"
    spikes = read_spikes(file)
    assert spikes.units == ("6", "191", "206")
    with h5py.File(file) as hdf5:
        direct = np.split(hdf5["units/spike_times"][:], hdf5["units/spike_times_index"][:-1])
    for times, expected in zip(spikes.times, direct, strict=True):
        assert_array_equal(times, expected)


def test_kilosort_without_its_parameters(shared):
    folder = shared / "data/kilosort-bombcell"
    samples, clusters = (np.load(folder / f"spike_{n}.npy").ravel() for n in ("times", "clusters"))
    with pytest.raises(RnnmemError, match=r"data\.sample_rate=30000"):
        read_spikes(folder)
    spikes = read_spikes(folder, sample_rate=30000)
    assert len(spikes.units) == 15
    for unit, times in zip(spikes.units, spikes.times, strict=True):
        assert_array_equal(times, np.unique(samples[clusters == int(unit)]) / 30000)


def test_striatal_spikes_around_each_response(shared):
    folder = shared / "data/spikes-striatum"
    times, table = np.loadtxt(folder / "Neuron1_Spike.csv"), folder / "BehavioralData.csv"
    recording = read_recording(
        folder / "Neuron1_Spike.csv",
        kind="spikes",
        trials=table,
        align="tResponse",
        condition="Response",
        window=(-1, 1),
        dt=0.1,
    )
    groups = pd.read_csv(table).groupby("Response")["tResponse"]
    assert recording.conditions == ("1", "2")
    for rates, (_, events) in zip(recording.rates, groups, strict=True):
        counts, _ = np.histogram(times - events.to_numpy()[:, None] + 1e-9, 20, (-1, 1))
        assert_allclose(rates[:, 0], counts / len(events) / 0.1)


@pytest.mark.parametrize("method", ["inverse", "oasis"])
@pytest.mark.parametrize("sweep", [1, 2])
def test_deconvolution_follows_true_spikes_better_than_the_trace(shared, method, sweep):
    if method == "oasis":
        pytest.importorskip("oasis")
    (file,) = (shared / "data/calcium-groundtruth").glob("*.mat")
    truth = scipy.io.loadmat(file, simplify_cells=True)["CAttached"][sweep - 1]
    frames, dt = truth["fluo_time"], 0.01665
    read = partial(read_recording, file, key=f"CAttached{{{sweep}}}.fluo_mean", axes="time", dt=dt)
    assert_array_equal(read().rates[0, :, 0], truth["fluo_mean"])
    counts, _ = np.histogram(truth["events_AP"] / 1e4, [frames[0] - dt, *frames])
    spikes = gaussian_filter1d(counts.astype(float), 0.1 / dt)
    raw, rates = (
        np.corrcoef(spikes, read(smooth=0.1, **settings).rates[0, :, 0])[0, 1]
        for settings in ({}, {"deconvolve": method, "tau": 0.7})
    )
    print(f"sweep {sweep}: raw {raw:.3f}, {method} {rates:.3f}")
    assert rates > raw + 0.1
