import numpy as np
from numpy.testing import assert_allclose
from sklearn.neighbors import NearestCentroid

from rnnmem.analysis.cross_temporal import cross_temporal_accuracy

LABELS = np.arange(3).repeat(20)


def test_it_is_a_nearest_centroid_decoder_at_each_pair_of_times():
    random = np.random.default_rng(0)
    means = random.normal(size=(3, 4, 5))
    means -= means.mean(axis=0)
    trials = means[LABELS] + random.normal(size=(60, 4, 5))
    decoders = [NearestCentroid().fit(trials[:, 0], LABELS) for _ in range(4)]
    for time, decoder in enumerate(decoders):
        decoder.centroids_ = means[:, time]
    expected = [[own.score(trials[:, time], LABELS) for time in range(4)] for own in decoders]
    drift = random.normal(0, 30, (4, 5))
    assert_allclose(cross_temporal_accuracy(means + drift, trials + drift, LABELS), expected)


def test_a_stable_code_is_a_square_and_a_moving_one_a_diagonal():
    stable, moving = np.eye(3)[:, None].repeat(4, axis=1), np.eye(12).reshape(3, 4, 12)
    assert_allclose(cross_temporal_accuracy(stable, stable[LABELS], LABELS), 1)
    moving = 3 * moving  # so that the means, and hence the ties, are exact
    assert_allclose(
        cross_temporal_accuracy(moving, moving[LABELS], LABELS), (1 + 2 * np.eye(4)) / 3
    )


def test_trials_that_have_ended_do_not_count_and_a_time_that_lacks_a_condition_has_no_score():
    means = np.eye(3)[:, None].repeat(4, axis=1)
    means[0, 3] = np.nan
    trials = means[LABELS]
    trials[::2, 2:] = np.nan
    expected = np.ones((4, 4))
    expected[3] = expected[:, 3] = np.nan
    assert_allclose(cross_temporal_accuracy(means, trials, LABELS), expected)
