"""The multiple-interval test for temporal structure in a spike train (Zipser et al. 1993)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError

SHUFFLED_AT_ONCE = 200_000  # intervals; keeps memory flat and within the cache


class Structure(NamedTuple):
    m: int
    n_sums: int
    z: float  # NaN if the test was skipped
    skipped: str  # why, or empty


def intervals_within(times: np.ndarray, epochs: np.ndarray | None = None) -> list[np.ndarray]:
    """The intervals of sorted spike times, apart for each [start, stop) epoch that has a spike."""
    edges = [(0, len(times))] if epochs is None else np.searchsorted(times, epochs)
    return [np.diff(times[first:stop]) for first, stop in edges if stop > first]


def interval_sums(intervals: np.ndarray, m: int) -> np.ndarray:
    """Overlapping sums of m neighbours along the last axis."""
    return _sums(_running_total(intervals), m)


def shuffles(
    intervals: np.ndarray, n_shuffles: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Reorderings of one epoch's intervals, in blocks of (shuffle, interval)."""
    block = max(1, SHUFFLED_AT_ONCE // len(intervals))
    for done in range(0, n_shuffles, block):
        copies = np.tile(intervals, (min(block, n_shuffles - done), 1))
        yield random.permuted(copies, axis=1, out=copies)


def shuffle_test(
    segments: Sequence[np.ndarray],
    ms: Sequence[int] = (8, 16, 32),
    n_shuffles: int = 100,
    seed: int | np.random.Generator = 0,
) -> list[Structure]:
    """z = (variance of the sums of m intervals - its mean over shuffles) / its SD over shuffles.

    `segments` holds each epoch's intervals. Neither a sum nor a shuffle crosses from one to
    another: a Poisson train's intervals are exchangeable within an epoch, but not between epochs.
    """
    if n_shuffles < 2 or min(ms, default=0) < 2:
        raise RnnmemError("The test needs at least 2 shuffles, and each m must be at least 2.")
    random = np.random.default_rng(seed)
    usable = [np.asarray(each, np.float64) for each in segments if len(each) > min(ms)]
    mean = np.concatenate(usable).mean() if usable else 0.0
    # Of the sums, for each m: the first and second moments of the train and then of each shuffle.
    moments = np.zeros((len(ms), 2, 1 + n_shuffles))
    for segment in usable:
        centred, row = segment - mean, 0
        for block in _with_shuffles(centred, n_shuffles, random):
            total = _running_total(block)
            for moment, m in zip(moments, ms, strict=True):
                if len(segment) > m:
                    sums = _sums(total, m)
                    moment[0, row : row + len(block)] += sums.sum(axis=1)
                    moment[1, row : row + len(block)] += np.einsum("ij,ij->i", sums, sums)
            row += len(block)
    return [
        _judge(m, sum(len(each) - m + 1 for each in usable if len(each) > m), moment, mean)
        for m, moment in zip(ms, moments, strict=True)
    ]


def _with_shuffles(
    intervals: np.ndarray, n_shuffles: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    yield intervals[None]
    yield from shuffles(intervals, n_shuffles, random)


def _judge(m: int, n_sums: int, moments: np.ndarray, mean_interval: float) -> Structure:
    if n_sums < m:
        reason = f"too few spikes: {n_sums} sums of {m} intervals, and {m} are needed"
        return Structure(m, n_sums, np.nan, reason)
    variances = moments[1] / n_sums - (moments[0] / n_sums) ** 2
    spread = variances[1:].std(ddof=1)
    # What is left of it in a regular train is rounding error, in which z would find structure.
    if spread <= 1e-9 * variances[1:].mean() or variances[1:].mean() < (1e-4 * mean_interval) ** 2:
        return Structure(m, n_sums, np.nan, "shuffling changes nothing: the intervals are equal")
    return Structure(m, n_sums, float((variances[0] - variances[1:].mean()) / spread), "")


def _running_total(intervals: np.ndarray) -> np.ndarray:
    total = np.zeros((*intervals.shape[:-1], intervals.shape[-1] + 1))
    np.cumsum(intervals, axis=-1, out=total[..., 1:])
    return total


def _sums(total: np.ndarray, m: int) -> np.ndarray:
    return total[..., m:] - total[..., :-m]
