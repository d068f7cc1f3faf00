import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import as_recording, read_recording

RAMP = np.arange(101.0)[:, None] * [1, -1]  # (time, unit); unit 0 holds the sample's number


def from_array(array=RAMP, **options):
    return as_recording(array, **{"axes": "time,unit", "dt": 0.02, **options})


@pytest.mark.parametrize("axes", ["unit,time", " unit, time", "[unit,time]", ["unit", "time"]])
def test_ways_to_write_axes(axes):
    recording = from_array(RAMP.T.tolist(), axes=axes)
    assert_array_equal(recording.rates, [RAMP])
    assert (recording.units, recording.conditions, recording.trials) == (("0", "1"), ("0",), None)


def test_condition_axes_are_crossed_with_the_last_fastest(rng):
    values = rng.normal(size=(2, 5, 3, 4))
    recording = from_array(values, axes="condition,unit,condition,time")
    assert_array_equal(recording.rates, [values[i, :, j].T for i in range(2) for j in range(3)])


def test_small_integers_do_not_overflow_or_round():
    trials = np.stack([np.full((9, 1), 255, "uint8"), np.full((9, 1), 254, "uint8")])
    assert_allclose(from_array(trials, axes="trial,time,unit", smooth=0.02).rates, 254.5)


@pytest.mark.parametrize("dt", [0.02, np.float32(0.02)])
def test_every_window_edge_falls_on_its_sample(dt):
    for edge in range(2, 100):
        seconds = round(edge * 0.02, 2)
        assert from_array(dt=dt, window=(0, seconds)).rates.shape[1] == edge
        tail = from_array(dt=dt, window=(seconds, 2.02))
        assert_array_equal(tail.rates[0], RAMP[edge:])
        assert tail.start == pytest.approx(seconds)


def test_window_between_samples_keeps_the_times_inside_it():
    assert_allclose(from_array(window=(0.025, 0.085)).times, [0.04, 0.06, 0.08])


def test_values_outside_the_window_have_no_effect():
    spoilt = RAMP.copy()
    spoilt[:5], spoilt[93:] = 1e9, np.nan
    recording = from_array(spoilt, window=(0.1, 1.86), smooth=0.1)
    assert_array_equal(recording.rates, from_array(RAMP[5:93], smooth=0.1).rates)


def test_smoothing_is_a_gaussian_in_seconds_along_time_alone():
    trials = np.zeros((2, 101, 3))
    trials[0, 50, 1] = 1
    recording = from_array(trials, axes="trial,time,unit", smooth=0.06)
    gaussian = np.exp(-0.5 * ((recording.times - 1) / 0.06) ** 2)
    trials[0, :, 1] = gaussian / gaussian.sum()
    assert_allclose(recording.trials[0], trials, atol=2e-5)
    assert_allclose(recording.rates[0], trials[0] / 2, atol=2e-5)


def test_smoothing_keeps_each_units_mean(rng):
    values = rng.exponential(size=(30, 4))
    assert_allclose(from_array(values, smooth=0.1).rates[0].mean(axis=0), values.mean(axis=0))


@pytest.mark.parametrize("smooth", [0, 0.04])
def test_the_callers_array_is_neither_changed_nor_shared(smooth):
    values = RAMP[None].copy()
    recording = from_array(values, axes="trial,time,unit", smooth=smooth)
    recording.rates[:] = recording.trials[0][:] = 0
    assert_array_equal(values[0], RAMP)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": None}, r"shape \(101, 2\).*never guessed.*data\.axes=time,unit"),
        ({"axes": "time,neuron"}, "unknown axis 'neuron'"),
        ({"axes": 2}, "unknown axis '2'"),
        ({"axes": "time,time"}, "repeats time"),
        ({"axes": "trial,time,unit"}, r"shape \(101, 2\).*names 3 axes"),
        ({"axes": "trial,unit"}, "no time axis"),
        ({"dt": None}, r"shape \(101, 2\).*never guessed.*data\.dt="),
        *[({"dt": dt}, "data.dt must be") for dt in (0, -1, np.nan, np.inf, "1/0", "fast", True)],
        ({"window": (0, 2.03)}, r"outside.*data\.window=\[0,2\.02\]"),
        ({"window": (-0.001, 1)}, "outside"),
        ({"window": (0, 1e308)}, "outside"),
        ({"window": (1, 1.02)}, "fewer than 2 samples"),
        *[
            ({"window": window}, "data.window must be")
            for window in (1, "01", (1, 0), (0, 1, 2), (0, np.nan), (0, None))
        ],
        *[({"smooth": smooth}, "data.smooth must be") for smooth in (-1, np.nan, 50, "wide")],
        ({"array": RAMP[:1]}, "1 time sample"),
        ({"array": RAMP[:, :0]}, r"shape \(101, 0\)"),
        ({"array": RAMP[:, 0]}, "needs a time axis and a unit axis"),
        ({"array": [[1, 2], [3]]}, "differ in their number of units"),
        ({"array": RAMP * 1j}, "complex"),
        ({"array": RAMP.astype(str)}, "text"),
        ({"array": np.ma.masked_equal(RAMP, 7)}, "1 NaN or infinite value, .*sample 7"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(RnnmemError, match=message):
        from_array(**options)


def test_bad_values_are_counted_and_placed_in_the_files_own_indices(save):
    values = RAMP.T.copy()
    values[0, 2] = values[1, 30] = np.nan
    values[1, 40] = -np.inf
    message = r"rates in .*session\.dat has 2 NaN .* unit 1, time sample 30 \(0\.6 s\)"
    with pytest.raises(RnnmemError, match=message):
        read_recording(save("npz", rates=values), axes="unit,time", dt=0.02, window=(0.2, 2))


def test_one_file_a_condition_with_unequal_trial_counts(save, rng):
    left, right = rng.normal(size=(3, 10, 4)), rng.normal(size=(5, 10, 4))
    files = [save("npz", "left.npz", rates=left), str(save("mat5", "right.mat", rates=right))]
    recording = read_recording(files, axes="trial,time,unit", dt=0.1)
    assert recording.conditions == ("left", "right")
    assert_allclose(recording.rates, [left.sum(axis=0) / 3, right.sum(axis=0) / 5])
    assert_array_equal(recording.trials[1], right)
    assert "3, 5 trials" in recording.notes[-1]


@pytest.mark.parametrize(
    ("names", "conditions"),
    [
        (["left/rates.npy", "right/rates.npy"], ("left/rates", "right/rates")),
        (["rates.npy", "rates.dat"], ("rates (0)", "rates (1)")),
    ],
)
def test_clashing_stems_are_made_distinct(save, names, conditions):
    files = [save("npy", name, rates=RAMP) for name in names]
    assert read_recording(files, axes="time,unit", dt=0.1).conditions == conditions


def test_files_that_each_hold_conditions(save):
    files = [save("npy", "a.npy", x=np.stack([RAMP, -RAMP])), save("npy", "b.npy", x=[2 * RAMP])]
    recording = read_recording(files, axes="condition,time,unit", dt=0.1)
    assert recording.conditions == ("a 0", "a 1", "b")
    assert_array_equal(recording.rates, [RAMP, -RAMP, 2 * RAMP])


def test_conditions_must_have_the_same_units(save):
    files = [save("npy", "a.npy", rates=RAMP), save("npy", "b.npy", rates=RAMP[:, :1])]
    with pytest.raises(RnnmemError, match=r"a\.npy has 2 units, but .*b\.npy has 1"):
        read_recording(files, axes="time,unit", dt=0.02)


def test_the_suggested_window_mends_unequal_lengths(save):
    files = [save("npy", "a.npy", rates=RAMP), save("npy", "b.npy", rates=RAMP[:93])]
    with pytest.raises(RnnmemError, match=r"101 time samples.*has 93.*data\.window=\[0,1\.86\]"):
        read_recording(files, axes="time,unit", dt=0.02)
    recording = read_recording(files, axes="time,unit", dt=0.02, window=(0, 1.86))
    assert_array_equal(recording.rates, [RAMP[:93]] * 2)


def test_notes_tell_what_was_done_and_nothing_else(save):
    file = save("npz", psth=np.stack([RAMP] * 3))
    recording = read_recording(file, axes="trial,time,unit", dt=0.02, window=(1, 2), smooth=0.05)
    assert recording.notes == (
        f"Read psth in {file}, shape (3, 101, 2), as (trial, time, unit).",
        "Kept the 50 samples from 1 s up to 2 s.",
        "Smoothed with a Gaussian of SD 0.05 s, mirroring the data at both ends.",
        "Averaged 3 trials in each condition.",
    )
    assert from_array().notes == ("Read the array, shape (101, 2), as (time, unit).",)
