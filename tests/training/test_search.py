"""The search, on errors whose minimum is known."""

import numpy as np
import pytest

from rnnmem.training.search import climb

LADDERS, START = {"a": (0, 1, 2, 3, 4), "b": (0, 1, 2, 3, 4)}, {"a": 2, "b": 2}


def search(error, n_folds=3, can_afford=lambda _: True):
    """The choice, and every (a, b, fold) that was tried."""
    calls = []

    def of_each_neuron(choice, fold):
        calls.append((choice["a"], choice["b"], fold))
        return np.ones(10) * error(*calls[-1])

    best = climb(START, LADDERS, of_each_neuron, n_folds, can_afford)
    return (best["a"], best["b"]), calls


@pytest.mark.parametrize("goal", [(4, 0), (0, 3), (2, 2)])
def test_it_finds_the_bottom_of_a_bowl_and_tries_nothing_twice(goal):
    best, calls = search(lambda a, b, _: 1 + (a - goal[0]) ** 2 + (b - goal[1]) ** 2)
    assert best == goal
    assert len(calls) == len(set(calls))


def test_it_returns_to_a_setting_once_another_has_moved():
    assert search(lambda a, b, _: 1 + (a - b) ** 2 + 9 * (b - 4) ** 2)[0] == (4, 4)


def test_a_choice_that_falls_behind_is_not_tried_on_more_folds():
    calls = search(lambda a, b, _: 1 + abs(a - 2) + abs(b - 2))[1]
    assert {fold for *_, fold in calls} == {0}


@pytest.mark.parametrize(
    "error",
    [
        pytest.param(lambda a, b, fold: 1 - 1e-6 * a, id="a trifle"),
        pytest.param(lambda a, b, fold: 20 + a * np.tile([2, -3], 5), id="luck among neurons"),
        pytest.param(lambda a, b, fold: 20 + (a == 3) * (-1, -1, 5)[fold], id="not in all folds"),
        pytest.param(lambda a, b, fold: 1 if a == 2 else np.nan, id="diverged"),
    ],
)
def test_it_stays_without_a_clear_gain(error):
    assert search(error)[0] == (2, 2)


def test_it_tries_nothing_that_it_cannot_afford_or_validate():
    best, calls = search(lambda a, b, _: 9 - a, can_afford=lambda choice: choice["a"] < 4)
    assert (best, max(calls)[0]) == ((3, 2), 3)
    assert search(lambda a, b, _: 9 - a, n_folds=0) == ((2, 2), [])


def test_it_crosses_a_plateau():
    assert search(lambda a, b, _: (1, 1, 1, 0.999, 0.5)[a])[0] == (4, 2)
