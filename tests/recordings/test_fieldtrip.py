import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording, read_spikes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = np.random.default_rng(0).normal(size=(3, 2, 10))  # trial, channel, time
TIMES = (np.arange(10)[None] - 3) / 10
SPANS = [slice(2, 10), slice(0, 7), slice(1, 10)]


def cell(*elements):
    cells = np.empty((1, len(elements)), object)
    for place, own in enumerate(elements):
        cells[0, place] = own if isinstance(own, str | dict) else np.atleast_2d(own)
    return cells


LABEL = cell("Fz", "Cz").T
RAW = {
    "label": LABEL,
    "trial": cell(*(own[:, span] for own, span in zip(VALUES, SPANS, strict=True))),
    "time": cell(*(TIMES[:, span] for span in SPANS)),
    "fsample": np.array([[10.0]]),
    "trialinfo": np.array([[7.0], [4], [7]]),
    "cfg": {"trl": np.ones((3, 3))},
}
SPIKE = {
    "label": cell("a", "b", "c"),
    "timestamp": cell(np.uint64([100, 2100, 2150]), np.empty((0, 0)), np.uint64([4050])),
}
IN_TRIALS = SPIKE | {
    "time": cell([0.05, 0.05, 0.15], np.empty((0, 0)), [-0.05]),
    "trial": cell([1.0, 2, 2], np.empty((0, 0)), [3.0]),
    "trialtime": np.array([[-0.1, 0.2], [-0.1, 0.2], [-0.1, 0.1]]),
    "trialinfo": RAW["trialinfo"],
}


@pytest.fixture(params=["mat5", "mat73"])
def mat(request, save):
    return lambda **variables: save(request.param, **variables)


@pytest.mark.parametrize("key", [None, "data", "data.trial", "trial"])
def test_raw_trials_are_placed_by_their_times(mat, key):
    recording = read_recording(path := mat(data=RAW), key=key)
    assert (recording.units, recording.dt, recording.start) == (("Fz", "Cz"), 0.1, -0.3)
    expected = np.full(VALUES.shape, np.nan)
    for trial, span in enumerate(SPANS):
        expected[trial, :, span] = VALUES[trial, :, span]
    assert_array_equal(recording.trials[0], expected.transpose(0, 2, 1))
    part = read_recording(path, key=key, window=(-0.2, 0.5), units="Cz")
    assert_array_equal(part.trials[0][..., 0], expected[:, 1, 1:8])


@pytest.mark.parametrize(
    ("info", "name"), [([[7.0], [4], [7]], "trialinfo"), ([[1.0, 7], [1, 4], [2, 7]], "trialinfo2")]
)
def test_trialinfo_gives_conditions(mat, info, name):
    path = mat(**RAW | {"trialinfo": np.array(info)})  # as save -struct writes it
    recording = read_recording(path, condition=name, window=(0, 0.4))
    assert recording.conditions == ("4", "7")
    assert_allclose(recording.rates, [VALUES[1, :, 3:7].T, VALUES[::2, :, 3:7].mean(axis=0).T])


def test_with_its_own_axes_and_dt_a_field_is_read_as_it_is_stored(mat):
    settings = {"key": "data.trial", "axes": "trial,unit,time"}
    recording = read_recording(mat(data=RAW), dt=0.1, **settings)
    assert (recording.units, recording.start) == (("0", "1"), 0)
    assert_array_equal(recording.trials[0][0, :8].T, VALUES[0, :, 2:])
    assert any("misaligned" in warning for warning in recording.warnings)
    even = mat(data=RAW | {"trial": cell(*VALUES), "time": cell(*[TIMES] * 3)})
    assert not read_recording(even, dt=0.1, **settings).warnings
    assert "0.1 s apart" in read_recording(even, dt=0.2, **settings).warnings[0]


def test_trials_at_different_rates_are_refused(mat):
    data = RAW | {"trial": cell(*VALUES), "time": cell(TIMES, 2 * TIMES, TIMES)}
    with pytest.raises(RnnmemError, match="in trial 2"):
        read_recording(mat(data=data))


@pytest.mark.parametrize(
    "fields",
    [
        {"avg": VALUES.mean(axis=0), "var": VALUES.var(axis=0), "dimord": "chan_time"},
        {"avg": VALUES.mean(axis=0).T, "dimord": "time_chan"},
        {"trial": VALUES, "avg": VALUES[0], "dimord": "rpt_chan_time"},
        {"individual": VALUES, "dimord": "subj_chan_time"},
        {"trial": cell(VALUES.mean(axis=0)), "time": cell(TIMES)},
    ],
)
def test_timelock_and_continuous_data(mat, fields):
    recording = read_recording(mat(erp={"label": LABEL, "time": TIMES} | fields))
    assert (recording.units, recording.dt, recording.start) == (("Fz", "Cz"), 0.1, -0.3)
    assert_allclose(recording.rates[0].T, VALUES.mean(axis=0))


def test_timestamps_need_their_rate(mat):
    path = mat(spike=SPIKE, lfp=RAW)
    with pytest.raises(RnnmemError, match=r"data\.sample_rate="):
        read_spikes(path)
    spikes = read_spikes(path, sample_rate=1000)
    assert spikes.units == ("a", "b", "c")
    assert [own.tolist() for own in spikes.times] == [[0.1, 2.1, 2.15], [], [4.05]]
    with pytest.raises(RnnmemError, match=r"lfp\.trial.*spike\.timestamp"):
        read_recording(path)


def test_spikes_are_binned_in_their_trials(mat):
    recording = read_recording(
        mat(spike=IN_TRIALS), condition="trialinfo", window=(-0.1, 0.2), dt=0.1
    )
    assert (recording.units, recording.conditions) == (("a", "b", "c"), ("4", "7"))
    assert_allclose(recording.rates[..., 0], [[0, 10, 10], [0, 5, 0]])
    assert_allclose(recording.trials[1][..., 2], [[0, 0, 0], [10, 0, np.nan]])
    with pytest.raises(RnnmemError, match="a trial from 1 to 2"):
        read_recording(mat(spike=IN_TRIALS | {"trialtime": np.eye(2)}), window=(0, 1), dt=0.1)


def test_events_with_labels_and_timestamps_are_not_spikes(mat):
    events = cell(*({"label": name, "timestamp": np.array([[0.5]])} for name in ("go", "stop")))
    file = mat(events=events, rates=VALUES[0])
    recording = read_recording(file, key="rates", axes="time,unit", dt=0.1)
    assert_array_equal(recording.rates[0], VALUES[0])
