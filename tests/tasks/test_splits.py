"""Runs of recorded activity, and what is set aside of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem import Recording, RnnmemError
from rnnmem.tasks.observed import SOFTENING, Runs
from rnnmem.tasks.splits import plan_splits


def angles(count):
    angle = 2 * np.pi * np.arange(count) / count
    return np.c_[np.cos(angle), np.sin(angle), np.ones(count)]


def runs_of(cues, n_trials=0, n_times=20, seed=0):
    """A condition for each row of `cues`, which is on for the first two samples."""
    shape = (len(cues), max(1, n_trials), n_times, 3)
    activity = np.random.default_rng(seed).normal(size=shape)
    recording = Recording(activity.mean(axis=1), 0.1, trials=tuple(activity) if n_trials else None)
    inputs = np.repeat(cues, shape[1], axis=0)[:, None] * (np.arange(n_times) < 2)[:, None]
    return Runs.of(recording, inputs)


def test_runs_with_the_same_inputs_are_averaged_over_what_they_have():
    runs = runs_of([[1.0], [0.0], [1.0], [-0.0]], n_trials=2)
    runs.activity[0, 5:], runs.activity[[2, 3, 6, 7], 9, 1] = np.nan, np.nan
    assert runs.stimulus.tolist() == [0, 0, 1, 1, 0, 0, 1, 1]
    assert runs.condition.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    means = runs.averaged
    assert_allclose(means.activity[0], np.nanmean(runs.activity[[0, 1, 4, 5]], axis=0))
    assert np.argwhere(np.isnan(means.activity)).tolist() == [[1, 9, 1]]
    assert means.counts[0, :, 0].tolist() == [4] * 5 + [3] * 15
    assert_array_equal(means.inputs, runs.inputs[[0, 2]])


def test_a_part_of_the_means_keeps_its_own_counts():
    runs = runs_of(np.eye(3), n_trials=2)
    runs.activity[4, 2:] = np.nan
    part = runs.averaged.take(np.array([2])).until(4)
    assert part.counts[..., 0].tolist() == [[2, 2, 1, 1]]


def test_scales_come_from_the_runs_at_hand():
    runs = runs_of(np.eye(4))
    runs.activity[..., 2], runs.activity[0, 3] = 7, np.nan
    for own in (runs, runs.take(np.array([0, 2])), runs.until(5)):
        ranges = np.nanmax(own.activity, (0, 1)) - np.nanmin(own.activity, (0, 1))
        assert_allclose(own.scale, ranges + SOFTENING * ranges.mean())
        assert_allclose(own.mean, np.nanmean(own.activity, (0, 1)))


def test_the_digest_tells_other_activity_and_other_inputs():
    assert runs_of(np.eye(4)).digest() == runs_of(np.eye(4)).digest()
    others = runs_of(np.eye(4)), runs_of(2 * np.eye(4)), runs_of(np.eye(4), seed=1)
    assert len({runs.digest() for runs in others}) == 3


DESIGNS = {
    "angles": (angles(8), 0, "conditions"),
    "four angles": (angles(4), 0, "conditions"),
    "many angles": (angles(40), 0, "conditions"),
    "angles with trials": (angles(6), 3, "conditions"),
    "numbers in tiny units": (np.c_[1e-12 * np.arange(5), np.ones(5)], 0, "conditions"),
    "three angles with trials": (angles(3), 4, "trials"),
    "one-hot with trials": (np.eye(5), 2, "trials"),
    "no inputs with trials": (np.zeros((1, 0)), 7, "trials"),
    "one-hot": (np.eye(5), 0, "time"),
    "three trials": (np.ones((1, 1)), 3, "time"),
    "continuous": (np.zeros((1, 0)), 0, "time"),
}


def cells(runs, is_scored=False):
    times = range(runs.first * is_scored, runs.n_times)
    return {(row, time) for row in runs.rows for time in times}


@pytest.mark.parametrize("design", DESIGNS)
def test_what_is_held_out_is_held_once_and_is_neither_fitted_nor_used_to_choose(design):
    cues, n_trials, unseen = DESIGNS[design]
    runs = runs_of(cues, n_trials)
    plan, so_far = plan_splits(runs, 0), set()
    assert plan.folds.unseen == unseen
    for (fitted, held), inner in zip(plan.folds.splits, plan.inner, strict=True):
        scored = cells(held, is_scored=True)
        assert scored
        assert not scored & (cells(fitted) | so_far)
        assert scored | cells(fitted) == cells(runs)
        so_far |= scored
        for part in (fitted, held):
            assert_array_equal(part.activity, runs.activity[part.rows, : part.n_times])
            assert_array_equal(part.inputs, runs.inputs[part.rows, : part.n_times])
        if unseen == "conditions":
            assert not set(held.stimulus) & set(fitted.stimulus)
        else:
            assert set(held.stimulus) <= set(fitted.stimulus)
        assert inner
        for own in inner:
            assert cells(own.fitted) | cells(own.held) <= cells(fitted)
            assert not cells(own.fitted) & cells(own.held, is_scored=True)


def test_a_condition_with_an_input_of_its_own_is_never_held_out():
    cues = np.c_[angles(8), np.arange(8) == 3]
    folds = plan_splits(runs_of(cues), 0).folds
    assert folds.unseen == "conditions"
    assert sorted(np.concatenate([held.rows for _, held in folds.splits])) == [0, 1, 2, 4, 5, 6, 7]


def test_trials_whose_inputs_vary_stay_with_their_condition():
    runs = runs_of(angles(6), 3)
    inputs = runs.inputs * np.linspace(1, 2, 18)[:, None, None]
    varied = Runs(runs.activity, inputs, np.arange(18), runs.condition, runs.rows)
    for fitted, held in plan_splits(varied, 0).folds.splits:
        assert not set(held.condition) & set(fitted.condition)


def test_the_seed_deals_the_trials_and_the_activity_does_not():
    def dealt(seed, activity_seed):
        plan = plan_splits(runs_of(np.eye(2), 10, seed=activity_seed), seed)
        return [held.rows.tolist() for _, held in plan.folds.splits]

    assert dealt(0, 0) == dealt(0, 1) != dealt(1, 0)


def test_a_gap_parts_fitted_from_held_out_time():
    plan = plan_splits(runs_of(np.ones((1, 1)), n_times=100), 0, gap=7)
    for fitted, held in (*plan.folds.splits, *plan.inner[0]):
        assert held.first - fitted.n_times == 7


@pytest.mark.parametrize(("n_times", "gap", "remedy"), [(4, 0, "window"), (20, 15, "smooth")])
def test_too_little_to_hold_any_out(n_times, gap, remedy):
    with pytest.raises(RnnmemError, match=f"too few.*{remedy}"):
        plan_splits(runs_of(np.eye(2), n_times=n_times), 0, gap)
