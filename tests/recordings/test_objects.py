"""Objects in memory, and the formats that are read through them."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import as_recording, read_recording, read_spikes

TRIALS = np.random.default_rng(0).random((4, 10, 3)).round(3)
RATES, NAMES, TIMES = TRIALS[0], ("a", "b", "c"), 1 + 0.02 * np.arange(10)
GAPPED = TIMES + 99 * (np.arange(10) > 4)
FRAME = pd.DataFrame(RATES, columns=NAMES)
SIDES = ["L", "R", "R", "L"]
BY_SIDE = [TRIALS[[0, 3]].mean(0), TRIALS[[1, 2]].mean(0)]
PLAIN, BY_TRIAL = {"axes": "time,unit", "dt": 0.02}, {"axes": "trial,time,unit", "dt": 0.02}


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


@pytest.fixture
def nap():
    return pytest.importorskip("pynapple")


def assert_labelled(recording, start=1):
    assert_allclose(recording.rates, [RATES])
    assert_allclose(recording.times, TIMES - 1 + start, atol=1e-9)
    assert recording.units == NAMES


@pytest.mark.parametrize(
    "make",
    [
        np.ndarray.tolist,
        tuple,
        lambda rates: rates.astype(object),
        lambda rates: torch.tensor(rates, requires_grad=True),
        lambda rates: list(torch.tensor(rates, requires_grad=True)),
        scipy.sparse.coo_matrix,
        pd.DataFrame,
        lambda rates: pd.DataFrame(rates).astype("Float64"),
        lambda rates: pd.Series(list(rates)),
        lambda rates: {"day": {"rates": rates}, "mouse": "m1"},
    ],
)
def test_containers_give_the_same_values(make):
    recording = as_recording(make(RATES), **PLAIN)
    assert_array_equal(recording.rates, [RATES])
    assert recording.units == ("0", "1", "2")


def test_lists_keep_axes_of_length_1():
    recording = as_recording([[RATES, RATES[:6]]], axes="condition,trial,time,unit", dt=0.02)
    assert_array_equal(recording.rates, [RATES])
    assert as_recording([RATES[:, :1]], **BY_TRIAL).trials[0].shape == (1, 10, 1)


def test_masked_values_and_the_ends_of_short_trials_are_missing():
    expected = TRIALS.copy()
    expected[1, 6:] = np.nan
    masked = np.ma.masked_equal(np.nan_to_num(expected, nan=999), 999)
    short = [TRIALS[0], TRIALS[1, :6], *TRIALS[2:]]
    for given in (masked, list(masked), short, np.array(short, object), masked.tolist()):
        assert_array_equal(as_recording(given, **BY_TRIAL).trials[0], expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([RATES, RATES[:, :2]], "differ in their number of units"),
        ([RATES, RATES[0]], "differ in their number of axes"),
        ([RATES, RATES * 1j], "complex numbers"),
        ([FRAME, FRAME[["b", "a", "c"]]], "differ in their axes or units"),
        ([FRAME.assign(time=TIMES)] * 2, "pd.concat"),
        ([FRAME.set_index(TIMES)] * 2, "pd.concat"),
        (pd.concat([FRAME] * 2, keys=[0, 1]), "rename_axis"),
        (FRAME[:0], "empty table"),
    ],
)
def test_what_would_be_misread_is_refused(given, message):
    with pytest.raises(RnnmemError, match=message):
        as_recording(given, **BY_TRIAL)


@pytest.mark.parametrize("trains", [[[0.1, 0.4], [0.2, 0.3]], [[0.1, 0.4], [], [0.2]]])
def test_a_list_of_spike_trains(trains):
    for given in (trains, list(map(np.array, trains))):
        assert [own.tolist() for own in read_spikes(given).times] == trains


def test_trains_keep_their_ids_and_their_unit_of_time():
    trains = pd.Series([[0.1, 0.4], [0.2]], [7, 4])
    for given in (trains, trains.to_frame("spike_times"), trains.rename_axis("unit")):
        assert read_spikes(given).units == ("7", "4")
    train = pytest.importorskip("neo").SpikeTrain([100.5, 200], units="ms", t_stop=300)
    assert_allclose(read_spikes([train, train]).times, [[0.1005, 0.2]] * 2)


def test_pairs_of_time_and_unit_are_not_taken_for_trains():
    spikes = read_spikes([(spike / 4, spike % 2) for spike in range(6)])
    assert_array_equal(spikes.times, [[0, 0.5, 1], [0.25, 0.75, 1.25]])


def test_a_list_of_frames_keeps_its_names():
    recording = as_recording([FRAME, FRAME[:6]], **BY_TRIAL)
    assert_labelled(recording, start=0)


@pytest.mark.parametrize(
    "given",
    [
        FRAME.assign(time=TIMES),
        FRAME.assign(time=TIMES).to_records(index=False),
        FRAME.assign(time=TIMES).to_dict("records"),
        FRAME.assign(time=TIMES).set_index("time", drop=False),
        FRAME.set_index(TIMES),
        FRAME.set_index(pd.Index(1000 * TIMES, name="time_ms")),
        FRAME.set_index(pd.to_timedelta(TIMES, "s")),
        FRAME.assign(time=TIMES).set_index(np.arange(10) ** 2),
        pd.concat([FRAME.set_index(TIMES)] * 2, keys=range(2), names=["trial"]),
        pd.concat([FRAME.assign(time=TIMES)] * 2, keys=range(2), names=["trial"]),
    ],
)
def test_a_table_has_its_own_clock_and_names(given):
    assert_labelled(as_recording(given))


def test_dates_series_and_rows_of_units():
    dates = pd.date_range("2020-01-01", periods=10, freq="20ms", tz="UTC")
    assert_labelled(as_recording(FRAME.set_index(dates)), start=0)
    assert_labelled(as_recording(FRAME.T, axes="unit,time", dt=0.02), start=0)
    assert_array_equal(as_recording(FRAME.set_index(TIMES).b).rates[0], RATES[:, [1]])
    trace = as_recording(pd.Series(RATES[:, 0]), axes="time", dt=0.02)
    assert_array_equal(trace.rates[0], RATES[:, :1])
    assert as_recording(FRAME.set_axis([7, 3, 5], axis=1), **PLAIN).units == ("7", "3", "5")


@pytest.mark.parametrize(
    "trials",
    [
        pd.DataFrame({"side": SIDES}),
        pd.DataFrame({"side": SIDES, "tags": [["x"], [], [], ["x", "y"]]}),
        {"side": SIDES},
        {"side": pd.Series(SIDES)},
    ],
)
def test_trials_in_memory(trials):
    recording = as_recording(TRIALS, trials=trials, condition="side", **BY_TRIAL)
    assert recording.conditions == ("L", "R")
    assert_allclose(recording.rates, BY_SIDE)


@pytest.mark.parametrize(
    "time",
    [TIMES, pd.to_timedelta(TIMES, "s"), ("time", np.arange(1000, 1200, 20), {"units": "ms"})],
)
def test_xarray_names_its_axes(xr, time):
    data = xr.DataArray(RATES.T, dims=("neuron", "time"), coords={"neuron": [*NAMES], "time": time})
    assert_labelled(as_recording(data))
    assert_labelled(as_recording([data, data[:, :6]]))
    assert_labelled(as_recording(xr.Dataset({"dff": data, "raw": data + 1}), key="dff"))


def test_xarray_labels_trials_and_conditions(xr):
    coords = {"side": ("trial", SIDES), "time": TIMES}
    data = xr.DataArray(TRIALS, dims=("trial", "time", "cell"), coords=coords)
    assert_allclose(as_recording(data, condition="side").rates, BY_SIDE)
    data = xr.DataArray(TRIALS, dims=("stimulus", "t", "roi"), coords={"stimulus": [0, 9, 4, 2.5]})
    recording = as_recording(data, dt=0.02)
    assert recording.conditions == ("0", "9", "4", "2.5")
    assert_array_equal(recording.rates, TRIALS)


def test_xarray_guesses_neither_an_axis_nor_a_unit_of_time(xr):
    coords = {"unit": [*NAMES], "time": TIMES}
    data = xr.DataArray([RATES.T] * 2, dims=("sweep", "unit", "time"), coords=coords)
    with pytest.raises(RnnmemError, match="sweep"):
        as_recording(data)
    assert_labelled(as_recording(data, axes="trial,unit,time"))
    whole = data[0].assign_coords(time=np.arange(0, 200, 20))
    with pytest.raises(RnnmemError, match="dt"):
        as_recording(whole)
    with pytest.warns(UserWarning, match="no known unit"):
        as_recording(whole, dt=0.02)


def test_pynapple_series(nap):
    frame = nap.TsdFrame(TIMES, RATES, columns=NAMES)
    assert_labelled(as_recording(frame))
    assert_labelled(as_recording([frame, frame[:6]]))
    assert_array_equal(as_recording(nap.Tsd(TIMES, RATES[:, 0])).rates[0], RATES[:, :1])
    tensor = nap.TsdTensor(TIMES, TRIALS.transpose(1, 0, 2))
    assert_array_equal(as_recording(tensor, axes="time,trial,unit").trials[0], TRIALS)
    with pytest.raises(RnnmemError, match="differ in their times"):
        as_recording([frame, nap.TsdFrame(TIMES + 5, RATES, columns=NAMES)])


def test_a_gap_is_refused(xr, nap):
    labelled = xr.DataArray(RATES, dims=("time", "unit"), coords={"time": GAPPED})
    for given in (FRAME.set_index(GAPPED), labelled, nap.TsdFrame(GAPPED, RATES)):
        with pytest.raises(RnnmemError, match=r"1\.08 s"):
            as_recording(given, dt=0.02)


def test_pynapple_spikes(nap):
    trains = {7: nap.Ts(np.array([0.15, 1.05, 2.15])), 9: nap.Ts(np.array([0.25, 2.95]))}
    support, about = nap.IntervalSet([0, 2], [1.1, 3]), {"quality": ["good", "noise"]}
    group = nap.TsGroup(trains, time_support=support, metadata=about)
    assert read_spikes(group).units == ("7",)
    assert_array_equal(read_spikes(group, units="all").times[1], trains[9].t)
    assert_array_equal(read_spikes(trains[7]).times[0], trains[7].t)
    assert_array_equal(read_spikes(list(trains.values())).times[1], trains[9].t)
    cut = {"dt": 0.1, "window": (0, 0.2)}
    epochs = nap.IntervalSet([1, 2], [1.5, 2.5], metadata={"side": ["L", "L"]})
    recording = as_recording(group, trials=epochs, align="start", condition="side", **cut)
    assert recording.conditions == ("L",)
    for own in (recording, as_recording(group, trials=nap.Ts(np.array([1.0, 2.0])), **cut)):
        assert_allclose(own.trials[0][..., 0], [[10, np.nan], [0, 10]])
    with pytest.raises(RnnmemError, match="labels"):
        as_recording([group, group], **PLAIN)
    # Without a support of the user's, the bins of the first and the last spike count too.
    assert_allclose(as_recording(nap.TsGroup(trains), dt=0.1).rates.sum(1), [[30, 20]])


@pytest.mark.parametrize("method", ["to_parquet", "to_feather"])
def test_parquet_and_feather(tmp_path, monkeypatch, method):
    pytest.importorskip("pyarrow")
    getattr(FRAME.set_index(TIMES), method)(file := tmp_path / "session.dat")
    assert_labelled(read_recording(file))
    with pytest.raises(RnnmemError, match="Save a part"):
        read_recording(file, memory_limit=1e-6)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(RnnmemError, match="truncated"):
        read_recording(file)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(RnnmemError, match=r"rnnmem\[parquet\]"):
        read_recording(file)


def test_json(tmp_path):
    def saved(text, encoding="utf-8"):
        (file := tmp_path / "session.dat").write_text(text, encoding)
        return file

    worm = json.dumps({"traces": RATES.T.tolist(), "timestamps": TIMES.tolist()})
    for encoding in ("utf-8-sig", "utf-16"):
        recording = read_recording(saved(worm, encoding), key="traces", axes="unit,time")
        assert_array_equal(recording.rates, [RATES])
        assert_allclose(recording.times, TIMES)
    for lines in (False, True):
        rows = FRAME.assign(time=TIMES).to_json(orient="records", lines=lines)
        assert_labelled(read_recording(saved(rows)))
    records = [{"side": s, "rates": own.tolist()} for s, own in zip(SIDES, TRIALS, strict=True)]
    recording = read_recording(saved(json.dumps(records)), condition="side", **BY_TRIAL)
    assert_allclose(recording.rates, BY_SIDE)
    beside = json.dumps({"rates": TRIALS.tolist(), "trials": [{"side": own} for own in SIDES]})
    recording = read_recording(saved(beside), key="rates", condition="side", **BY_TRIAL)
    assert_allclose(recording.rates, BY_SIDE)
    gaps = read_recording(saved("[[[1], [null], [3]], [[3], [4]]]"), **BY_TRIAL)
    assert_array_equal(gaps.rates.ravel(), [2, 4, 3])
    assert_array_equal(read_spikes(saved("[0.5, 0.75]")).times, [[0.5, 0.75]])
    for cut_short in (worm[:-30], "[0.1, 0.2, 0.3, 0."):
        with pytest.raises(RnnmemError, match="truncated"):
            read_recording(saved(cut_short), **PLAIN)
    with pytest.raises(RnnmemError, match=r"Save it as \.npz"):
        read_recording(saved(worm), memory_limit=1e-6)


@pytest.mark.parametrize("name", ["[Ca]", "[1]", '["a"]', "{a}", "[0-9)", "PAR1", "ARROW1"])
def test_text_may_begin_like_another_format(tmp_path, name):
    (file := tmp_path / "rates.csv").write_text(f"{name},time\n0.3,0.1\n0.7,0.2\n0.2,0.3\n")
    assert_array_equal(read_recording(file).rates.ravel(), [0.3, 0.7, 0.2])


def test_optional_libraries_are_not_imported():
    code = (
        "import sys; from rnnmem.recordings import as_recording;"
        "as_recording([[1, 5], [4, 2]], axes='time,unit', dt=1);"
        "assert not {'xarray', 'pynapple', 'pyarrow.dataset'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
