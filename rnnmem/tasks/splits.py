"""Setting data aside: conditions if the inputs allow it, else trials, else the end of time.

A split follows from the inputs, the shapes and the seed, and never from the activity.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.seeds import lasting_generator
from rnnmem.tasks.observed import Runs

Unseen = Literal["conditions", "trials", "time"]
N_PARTS = 5  # of trials, or of time
LEAST_FITTED_SAMPLES = 4
# More conditions than this are dealt at random, and fewer in turn, so that neighbours part.
MOST_DEALT_IN_TURN = 24


class Split(NamedTuple):
    fitted: Runs
    held: Runs


class Folds(NamedTuple):
    unseen: Unseen
    splits: list[Split]


@dataclass(frozen=True)
class Splitter:
    n_parts: int  # of conditions
    least: int  # conditions or trials, below which they are not split
    enough: int  # of them held out, after which no more folds are made
    seed: int = 0
    gap: int = 0  # samples between fitted and held-out time, across which smoothing reaches

    def __call__(self, runs: Runs) -> Folds | None:
        groups = _conditions(runs)
        for unseen, units, parts in (
            ("conditions", groups, self._of_conditions(runs, groups)),
            ("trials", np.arange(len(runs)), self._of_trials(runs)),
        ):
            splits, n_held = [], 0
            for is_held in parts:
                if is_held.any() and n_held < self.enough:
                    splits.append(Split(runs.take(~is_held), runs.take(is_held)))
                    n_held += len(set(units[is_held]))
            if splits:
                return Folds(unseen, splits)  # type: ignore[arg-type]
        first = runs.n_times - max(2, runs.n_times // N_PARTS)
        if first - self.gap < LEAST_FITTED_SAMPLES:
            return None
        return Folds("time", [Split(runs.until(first - self.gap), replace(runs, first=first))])

    def _of_conditions(self, runs: Runs, groups: np.ndarray) -> list[np.ndarray]:
        """Only a condition whose inputs are mixtures of the fitted ones can be predicted."""
        count = groups.max() + 1
        if count < self.least:
            return []
        places = np.arange(count)
        if count > MOST_DEALT_IN_TURN:
            places = lasting_generator(self.seed, "held-out conditions").permutation(count)
        inputs = runs.inputs / np.maximum(np.abs(runs.inputs).max(axis=(0, 1), initial=0), 1e-300)
        inputs = np.concatenate([inputs, np.ones((*inputs.shape[:2], 1))], axis=2)
        products = np.zeros((count, inputs.shape[2], inputs.shape[2]))
        np.add.at(products, groups, inputs.mT @ inputs)
        for n_parts in dict.fromkeys((min(self.n_parts, count), count)):
            parts = [_spanned(products, places % n_parts == part) for part in range(n_parts)]
            if 2 * np.sum(parts) > count:
                # Alternate parts first, in case only some are used.
                return [part[groups] for part in parts[::2] + parts[1::2]]
        return []

    def _of_trials(self, runs: Runs) -> Iterator[np.ndarray]:
        """Each part has its share of every condition. A stimulus that came once is never held."""
        _, stimulus, counts = np.unique(runs.stimulus, return_inverse=True, return_counts=True)
        repeated = np.flatnonzero(counts[stimulus] > 1)
        if len(repeated) >= self.least:
            rows = lasting_generator(self.seed, "held-out trials").permutation(repeated)
            is_nested = len(set(runs.condition)) < len(runs)
            rows = rows[np.lexsort((runs.condition[rows] * is_nested, stimulus[rows]))]
            for part in range(N_PARTS):
                yield np.isin(np.arange(len(runs)), rows[part::N_PARTS])


class Plan(NamedTuple):
    """The folds that give the score, and in the fitted data of each, those that choose settings."""

    folds: Folds
    inner: list[list[Split]]


def plan_splits(runs: Runs, seed: int, gap: int = 0) -> Plan:
    folds = Splitter(n_parts=4, least=4, enough=12, seed=seed, gap=gap)(runs)
    if folds is None:
        raise RnnmemError(
            f"{len(runs)} × {runs.n_times} samples are too few to hold any out, so no score could "
            "be trusted. Give at least 4 trials or conditions, or a longer data.window"
            f"{', or less data.smooth' * bool(gap)}."
        )
    # Less is set aside here, so that what is chosen suits the amount of data that it is used on.
    within = Splitter(n_parts=6, least=3, enough=6, seed=seed, gap=gap)
    inner = [within(split.fitted) for split in folds.splits]
    return Plan(folds, [own.splits if own else [] for own in inner])


def _conditions(runs: Runs) -> np.ndarray:
    """Runs with the same inputs; or the recording's conditions, if their trials' inputs vary."""
    pairs = set(zip(runs.stimulus, runs.condition, strict=True))
    is_nested = len(pairs) == runs.n_stimuli and len(set(runs.condition)) >= 4
    return np.unique(runs.condition if is_nested else runs.stimulus, return_inverse=True)[1]


def _spanned(products: np.ndarray, is_held: np.ndarray) -> np.ndarray:
    """Those of the held conditions with no input in a direction that the others lack."""
    sizes, directions = np.linalg.eigh(products[~is_held].sum(axis=0))
    lacking = directions[:, sizes < 1e-9 * sizes.max()]
    outside = np.einsum("ik,cij,jk->c", lacking, products, lacking)
    return is_held & (outside < 1e-6)
