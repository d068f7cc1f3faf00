"""Choosing settings by validation, one step at a time."""

from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile

import numpy as np

Choice = dict[str, float]
# A step must remove this share of the validation error, and more than two standard errors.
LEAST_GAIN = 0.005


def climb(
    start: Choice,
    ladders: Mapping[str, Sequence[float]],
    error: Callable[[Choice, int], np.ndarray],
    n_folds: int,
    can_afford: Callable[[Choice], bool],
) -> Choice:
    """Move each setting in turn up or down its ladder, for as long as the summed error falls.

    `error(choice, fold)` gives each neuron's, and is called once for each pair. A choice that falls
    behind on the first folds is not tried on the rest.
    """
    errors: dict[tuple[tuple[float, ...], int], np.ndarray] = {}

    def total(choice: Choice, count: int) -> np.ndarray:
        keys = [(tuple(choice.values()), fold) for fold in range(count)]
        for key in keys:
            if key not in errors:
                errors[key] = error(choice, key[1])
        return np.sum([errors[key] for key in keys], axis=0)

    def is_ahead(choice: Choice) -> bool:
        return can_afford(choice) and all(
            total(choice, count).sum() < total(best, count).sum() for count in range(1, n_folds + 1)
        )

    def is_surely_ahead(choice: Choice) -> bool:
        gains = total(best, n_folds) - total(choice, n_folds)
        luck = 2 * gains.std() * len(gains) ** 0.5
        return bool(gains.sum() > max(luck, LEAST_GAIN * total(best, n_folds).sum()))

    best, before = start, None
    while n_folds and best != before:
        before = best
        for name, ladder in ladders.items():
            place = ladder.index(best[name])
            for rungs in (ladder[place + 1 :], ladder[:place][::-1]):
                # A small gain is not taken, but the next rung may add to it.
                for choice in takewhile(is_ahead, [{**best, name: rung} for rung in rungs]):
                    best = choice if is_surely_ahead(choice) else best
                if best[name] != ladder[place]:
                    break
    return best
