import numpy as np
import pytest

from rnnmem.analysis.intervals import interval_sums, intervals_within, shuffle_test


def test_sums_and_epochs_by_hand():
    assert interval_sums(np.array([1.0, 2, 4, 8]), 3).tolist() == [7, 14]
    times, epochs = np.array([0.0, 1, 3, 5, 10, 12]), np.array([[0, 5], [6, 7], [10, 20]])
    assert [each.tolist() for each in intervals_within(times, epochs)] == [[1, 2], [2]]


def test_z_is_that_of_the_plain_definition():
    random = np.random.default_rng(0)
    segments = [random.exponential(np.repeat([1, 2], n)) for n in (40, 25, 2)]

    def variance(parts):
        return np.var(np.concatenate([np.convolve(p, np.ones(8), "valid") for p in parts[:2]]))

    shuffled = [variance([random.permutation(p) for p in segments]) for _ in range(4000)]
    expected = (variance(segments) - np.mean(shuffled)) / np.std(shuffled)
    assert shuffle_test(segments, [8], 4000)[0].z == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("epochs", [None, np.arange(0, 600, 100)[:, None] + np.array([0, 60])])
def test_poisson_trains_give_a_standard_normal_z(epochs):
    random = np.random.default_rng(0)
    trains = [np.cumsum(random.exponential(size=600)) for _ in range(500)]
    z = [
        [t.z for t in shuffle_test(intervals_within(train, epochs), seed=random)]
        for train in trains
    ]
    np.testing.assert_allclose(np.mean(z, axis=0), 0, atol=0.14)  # three standard errors
    np.testing.assert_allclose(np.std(z, axis=0), 1, atol=0.15)


def test_the_striatal_unit(shared):
    times = np.loadtxt(shared / "data/spikes-striatum/Neuron1_Spike.csv")
    z = [test.z for test in shuffle_test([np.diff(times)], n_shuffles=500)]
    np.testing.assert_allclose(z, [55, 71, 90], rtol=0.15)  # the reference itself scatters by 7%


def test_short_and_regular_trains_are_skipped():
    short = shuffle_test([np.random.default_rng(0).random(20)])
    assert [bool(test.skipped) for test in short] == [False, True, True]
    for segments in ([], [np.diff(np.arange(5000) * 0.1)]):
        assert all(np.isnan(test.z) and test.skipped for test in shuffle_test(segments))
