import shutil
import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording, read_spikes
from rnnmem.recordings.inputs import read_inputs

pynwb = pytest.importorskip("pynwb")

TRACES = np.random.default_rng(0).normal(size=(40, 3))
STAMPS = 5 + np.arange(40) * 0.1
GAPPY = STAMPS + 3.03 * (np.arange(40) >= 20)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    content = pynwb.NWBFile("a session", "1", datetime(2020, 1, 1, tzinfo=UTC))
    plane = content.create_imaging_plane(
        name="plane",
        optical_channel=pynwb.ophys.OpticalChannel("green", "green", 500.0),
        description="plane",
        device=content.create_device("microscope"),
        excitation_lambda=900.0,
        indicator="GCaMP",
        location="ALM",
    )
    module = content.create_processing_module("ophys", "imaging")
    module.add(segmentation := pynwb.ophys.ImageSegmentation())
    rois = segmentation.create_plane_segmentation("cells", plane, name="cells")
    for roi in (10, 20, 30, 40):
        rois.add_roi(id=roi, image_mask=np.ones((2, 2)))
    for name, data, timing in [
        ("rate", TRACES, {"rate": 10.0, "starting_time": 5.0, "conversion": 2.0, "offset": 1.0}),
        ("flipped", TRACES, {"rate": 10.0}),
        ("flipped_stamps", TRACES, {"timestamps": STAMPS}),
        ("gappy", TRACES, {"timestamps": GAPPY}),
        ("square", TRACES[:3], {"rate": 10.0}),
    ]:
        region = rois.create_roi_table_region("some", region=[0, 2, 3])
        module.add(
            pynwb.ophys.RoiResponseSeries(name=name, data=data, rois=region, unit="a", **timing)
        )
    content.add_trial_column("side", "where it licked")
    content.add_trial_column("go", "the cue")
    for go, side in [(5.5, "left"), (6.2, "right"), (10.53, "left"), (np.nan, "left")]:
        content.add_trial(start_time=0.0, stop_time=1.0, go=go, side=side)
    content.add_unit(id=7, spike_times=[5.55, 6.25, 10.55, 10.56], obs_intervals=[[0.0, 20.0]])
    content.add_unit(id=3, spike_times=[5.55, 6.35], obs_intervals=[[0.0, 5.55], [5.55, 8.0]])
    path = tmp_path_factory.mktemp("nwb") / "session.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(content)
    with h5py.File(path, "a") as hdf5:  # pynwb itself refuses to break the standard
        for name in ("flipped", "flipped_stamps"):
            series = hdf5[f"processing/ophys/{name}"]
            attributes = dict(series.pop("data").attrs)
            series.create_dataset("data", data=TRACES.T).attrs.update(attributes)
    return path


def test_a_series_brings_its_clock_scale_and_ids(session):
    recording = read_recording(session, key="rate", window=(6, 7), units=[40, 10])
    assert (recording.dt, recording.start, recording.units) == (0.1, 6, ("40", "10"))
    assert_allclose(recording.rates[0], 2 * TRACES[10:20, [2, 0]] + 1)


@pytest.mark.parametrize("key", ["flipped", "processing/ophys/flipped_stamps/data"])
def test_roi_by_time_is_found_out(session, key):
    recording = read_recording(session, key=key)
    assert_array_equal(recording.rates[0], TRACES)
    assert any("against the NWB standard" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "holds 6 arrays"),
        ({"key": "square"}, "never guessed"),
        ({"key": "flipped", "axes": "time,unit"}, "its axes are unit,time"),
        ({"key": "rate", "dt": 0.2}, "0.1 s apart, but data.dt=0.2"),
        ({"key": "gappy"}, "from 6.9 s to 10.03 s"),
        ({"key": "rate", "align": "cue"}, "start_time.*go"),
    ],
)
def test_doubts_are_refused(session, settings, message):
    with pytest.raises(RnnmemError, match=message):
        read_recording(session, **settings)


def test_trials_are_cut_by_their_timestamps(session):
    recording = read_recording(
        session, key="gappy", align="go", condition="side", window=(-0.2, 0.3)
    )
    assert recording.conditions == ("left", "right")
    assert_allclose(recording.rates, [(TRACES[3:8] + TRACES[23:28]) / 2, TRACES[10:15]])
    assert any("1 with no event time" in note for note in recording.notes)


def test_a_unit_is_not_silent_where_it_was_not_observed(session):
    recording = read_recording(
        session, key="units", align="go", condition="side", window=(0, 0.2), dt=0.1
    )
    assert recording.units == read_spikes(session).units == ("7", "3")
    assert_allclose(recording.rates, [[[15, 10], [0, 0]], [[10, 0], [0, 10]]])


def test_without_pynwb_the_extra_is_named(session, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    with pytest.raises(RnnmemError, match=r"rnnmem\[nwb\]"):
        read_spikes(session)


def test_inputs_come_from_the_trials_table_and_from_a_series(session):
    recording = read_recording(session, key="rate", align="go", window=(-0.2, 0.2), units=[10])
    inputs = read_inputs({"column": "side", "events": "go"}, recording)
    assert inputs.names == ["side=left", "side=right"]
    assert np.argwhere(inputs.values).tolist() == [[0, 2, 0], [1, 2, 1]]
    series = read_inputs({"path": session, "key": "rate"}, recording)
    assert_allclose(series.values[..., :1], recording.trials[0])
    with pytest.raises(RnnmemError, match=r"time 0\.3 s where the recording has 5\.3 s"):
        read_inputs({"path": session, "key": "flipped"}, recording)


@pytest.fixture(scope="module")
def flawed(session):
    """Invalid from 5.35 s to 5.5 s, and from 6.3 s to 6.4 s within a longer period."""
    path = shutil.copy(session, session.with_name("flawed.nwb"))
    with pynwb.NWBHDF5IO(path, "a") as io:
        content = io.read()
        for start, stop in [(6.2, 6.5), (6.3, 6.4), (5.35, 5.5)]:
            content.add_invalid_time_interval(start_time=start, stop_time=stop)
        io.write(content)
    return path


@pytest.mark.parametrize("key", ["rate", "flipped_stamps"])
def test_a_series_is_missing_at_invalid_times(session, flawed, key):
    settings = {"key": key, "align": "go", "window": (-0.1, 0.4)}
    (expected,) = read_recording(session, **settings).trials
    expected[0, 0] = expected[1, 1:4] = np.nan
    recording = read_recording(flawed, **settings)
    assert_array_equal(recording.trials[0], expected)
    assert any("invalid_times" in note for note in recording.notes)
    with pytest.raises(RnnmemError, match="invalid_times"):
        read_recording(flawed, key=key)
    assert_array_equal(
        *(read_recording(p, key=key, window=(7, 8)).rates for p in (session, flawed))
    )


def test_units_are_missing_at_invalid_times(flawed):
    (trials,) = read_recording(flawed, key="units", align="go", window=(-0.1, 0.4), dt=0.1).trials
    assert np.isnan(trials[..., 0]).tolist() == [[1, 0, 0, 0, 0], [0, 1, 1, 1, 0], [0] * 5]
    assert np.isnan(trials[..., 1]).tolist() == [[1, 0, 0, 0, 0], [0, 1, 1, 1, 0], [1] * 5]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    content = pynwb.NWBFile("a session", "2", datetime(2020, 1, 1, tzinfo=UTC))
    for name, timing in [
        ("a", {"rate": 10.0, "starting_time": 5.0}),
        ("b", {"timestamps": STAMPS}),
    ]:
        content.add_acquisition(pynwb.TimeSeries(name=name, data=TRACES[:, 0], unit="a", **timing))
    content.add_trial_column("correct", "whether it was")
    for start, correct in [(5.0, True), (6.0, False), (7.0, False)]:
        content.add_trial(start_time=start, stop_time=start + 1, correct=correct, tags=["x", "y"])
    content.add_epoch(start_time=8.0, stop_time=9.0)
    content.add_unit(spike_times=[5.05, 6.05, 7.05, 7.06, 8.15])
    content.add_invalid_time_interval(start_time=6.0, stop_time=6.1)
    path = tmp_path_factory.mktemp("nwb") / "plain.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(content)
    return path


@pytest.mark.parametrize("axes", [None, "time"])
@pytest.mark.parametrize("key", ["a", "b"])
def test_a_series_of_one_cell(plain, key, axes):
    recording = read_recording(plain, key=key, axes=axes, align="epochs/start_time", window=(0, 1))
    assert_array_equal(recording.rates[0], TRACES[30:, :1])


def test_units_come_first_and_are_observed_but_for_invalid_times(plain):
    recording = read_recording(
        plain, align="start_time", condition="correct", window=(0, 0.2), dt=0.1
    )
    assert recording.conditions == ("0", "1")
    assert_allclose(recording.rates[..., 0], [[20, 0], [10, 0]])


def test_a_unit_that_was_observed_only_at_invalid_times_is_never_silent(tmp_path):
    content = pynwb.NWBFile("a session", "3", datetime(2020, 1, 1, tzinfo=UTC))
    content.add_unit(spike_times=[0.5, 2.5], obs_intervals=[[0.0, 1.0]])
    content.add_trial(start_time=2.0, stop_time=3.0)
    content.add_invalid_time_interval(start_time=0.0, stop_time=1.0)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(content)
    with pytest.raises(RnnmemError, match="NaN"):
        read_recording(tmp_path / "a.nwb", align="start_time", window=(0, 1), dt=0.5)
