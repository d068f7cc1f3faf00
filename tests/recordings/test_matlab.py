import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording, read_spikes

pytestmark = pytest.mark.parametrize("version", ["mat5", "mat73"])


def cell(elements, shape=(1, -1)):
    cells = np.empty(len(elements), dtype=object)
    for place, element in enumerate(elements):
        cells[place] = element
    return cells.reshape(shape)


def struct_array(**fields):
    records = np.empty((1, len(next(iter(fields.values())))), [(name, object) for name in fields])
    for name, values in fields.items():
        records[name] = cell(values)
    return records


@pytest.mark.parametrize("seed", range(4))
def test_ragged_trials_round_trip_in_every_container(version, save, seed):
    rng = np.random.default_rng(seed)
    n_units, order = rng.integers(2, 6), ("time,unit", "unit,time")[seed % 2]
    trials = [rng.normal(size=(length, n_units)) for length in rng.integers(4, 9, 5)]
    stored = [trial.T if seed % 2 else trial for trial in trials]
    file = save(
        version,
        row=cell(stored),
        day={"alm": {"column": cell(stored, (-1, 1)), "trials": struct_array(rates=stored)}},
        structs=cell([{"rates": own} for own in stored]),
    )
    longest = max(map(len, trials))
    means = [np.mean([own[t] for own in trials if len(own) > t], axis=0) for t in range(longest)]
    for key in ("row", "day.alm.column", "day/alm/trials/rates", "structs.rates"):
        recording = read_recording(file, key=key, axes=f"trial,{order}", dt=1, window=(1, longest))
        assert_allclose(recording.rates[0], means[1:])
    for key in ("row{2}", "day.alm.trials(2).rates", "structs{1,2}.rates"):
        assert_array_equal(read_recording(file, key=key, axes=order, dt=1).rates[0], trials[1])


def test_a_matrix_of_cells_keeps_matlabs_order(version, save, rng):
    values = rng.normal(size=(2, 3, 4, 5))
    file = save(version, psth=cell(list(values.reshape(6, 4, 5)), (2, 3)))
    assert_array_equal(read_recording(file, axes="condition,trial,time,unit", dt=1).trials, values)
    linear = read_recording(file, key="psth{2}", axes="time,unit", dt=1)
    assert_array_equal(linear.rates[0], values[1, 0])


def test_conditions_with_unequal_trial_counts(version, save, rng):
    left, right = rng.normal(size=(2, 4, 3)), rng.normal(size=(5, 4, 3))
    file = save(version, psth=cell([left, right]))
    recording = read_recording(file, axes="condition,trial,time,unit", dt=1)
    assert_allclose(recording.rates, [left.mean(axis=0), right.mean(axis=0)])
    assert list(map(len, recording.trials)) == [2, 5]
    with pytest.raises(RnnmemError, match="differ in their number of units"):
        read_recording(file, axes="condition,unit,time,trial", dt=1)


def test_a_field_gives_each_trials_condition(version, save, rng):
    trials = rng.normal(size=(4, 3, 6))
    fields = {
        "side": ["right", "left", "left", "right"],
        "tone": np.reshape([8.0, 8, 16, 16], (4, 1, 1)),
    }
    file = save(version, trial=struct_array(rates=trials, **fields))
    settings = {"key": "trial.rates", "axes": "trial,unit,time", "dt": 1}
    sides = read_recording(file, condition="trial.side", **settings)
    assert sides.conditions == ("left", "right")
    assert_allclose(sides.rates[0].T, (trials[1] + trials[2]) / 2)
    crossed = read_recording(file, condition=["trial.tone", "trial.side"], **settings)
    assert crossed.conditions == ("8, left", "8, right", "16, left", "16, right")
    assert_array_equal(crossed.rates[3].T, trials[3])


def test_sparse_spike_counts(version, save, rng):
    counts = rng.poisson(0.3, (3, 9)).astype(float)
    file = save(version, s={"counts": scipy.sparse.csc_array(counts)})
    recording = read_recording(file, axes="unit,time", dt=1, window=(2, 7))
    assert_array_equal(recording.rates[0].T, counts[:, 2:7])


def test_a_cell_for_each_units_spikes(version, save):
    trains = [np.array([[0.5], [1.5]]), np.empty((0, 0)), np.array([[0.25, 0.75, 2.0]])]
    file = save(version, spikes={"times": cell(trains), "cluID": np.array([[7.0, 12, 40]])})
    spikes = read_spikes(file, key="spikes.times")
    assert spikes.units == ("7", "12", "40")
    assert [own.tolist() for own in spikes.times] == [[0.5, 1.5], [], [0.25, 0.75, 2]]


def test_a_cell_for_each_unit_and_trial(version, save):
    trains = [[[-50.0, 20]], [[30.0]], np.empty((0, 0)), [[-1.0]], [[150.0]], [[0.0, 99]]]
    file = save(version, spikes=cell(list(map(np.array, trains)), (2, 3)))
    recording = read_recording(
        file, kind="spikes", axes="unit,trial", sample_rate=1000, dt=0.1, window=(-0.1, 0.1)
    )
    assert_allclose(
        recording.trials[0] * 0.1, [[[1, 1], [1, 0]], [[0, 0], [1, 0]], [[0, 0], [0, 2]]]
    )
    with pytest.raises(RnnmemError, match="all on one clock"):
        read_spikes(file)


def test_cells_that_are_not_activity(version, save):
    file = save(version, mixed=cell([np.ones((3, 2)), "bad"]))
    with pytest.raises(RnnmemError, match="both numbers and other things"):
        read_recording(file, axes="trial,time,unit", dt=1)
    with pytest.raises(RnnmemError, match=r"no array called 'mixed\{0\}'"):
        read_recording(file, key="mixed{0}", axes="time,unit", dt=1)
