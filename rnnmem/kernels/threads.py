"""How many threads a kernel uses. No result depends on that, so it follows the machine's load."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from itertools import pairwise
from threading import current_thread, main_thread
from time import perf_counter, thread_time

import numba
import torch

from rnnmem.kernels.cores import Load
from rnnmem.kernels.panels import WORK_PER_THREAD

WORK_PER_HANDOVER = 10_000_000  # multiplications that repay waking a thread that sleeps
WORK_PER_SLICE = 6_000_000  # about a millisecond
# Seconds: what threads may lose before they are sent to rest, and for how long.
FIRST_CREDIT, MOST_CREDIT = 0.01, 0.1
FIRST_REST, MOST_REST = 0.03, 10

_load = Load()
_lent: ContextVar[int] = ContextVar("lent", default=1)


@contextmanager
def only_kernels_threaded() -> Iterator[None]:
    """Give PyTorch's threads to the kernels.

    PyTorch's cannot follow the load, as its sums depend on their number. They gain little on small
    arrays, and on a busy machine each operation waits for the slowest.
    """
    if current_thread() is not main_thread():  # it might take another's 1 for the user's number
        yield
        return
    before = torch.get_num_threads()
    token = _lent.set(max(before, _lent.get()))
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
        _lent.reset(token)


def _threads(useful: int) -> int:
    """Up to PyTorch's number, and to the cores that are free."""
    most = min(useful, max(torch.get_num_threads(), _lent.get()))
    return min(most, _load.free_cores()) if most > 1 else 1


class Pacer:
    """For a kernel whose threads meet at every step, where a late one holds up all the others.

    It times short slices of steps. When the threads have lost more than they gained, it goes on
    with one, for ten times as long as was lost.
    """

    def __init__(self) -> None:
        self._alone_seconds, self._alone_steps = 0.0, 0
        self._credit, self._rest = FIRST_CREDIT, FIRST_REST

    def run(self, kernel: Callable[[int, int, int], None], n_steps: int, work: int) -> None:
        """Call `kernel(first, stop, threads)` over all steps, each of `work` multiplications."""
        with _numba_threads(work // WORK_PER_THREAD) as most:
            if most == 1:
                return kernel(0, n_steps, 1)
            kernel(0, 0, 1)  # so that compiling is not timed
            length, stop = max(1, WORK_PER_SLICE // work), 0
            while (first := stop) < n_steps:
                threads = 1 if self._rest > 0 else most
                stop = min(first + (8 * length if threads == 1 else length), n_steps)
                start, own_start = perf_counter(), thread_time()
                kernel(first, stop, threads)
                self._account(
                    threads, stop - first, perf_counter() - start, thread_time() - own_start
                )

    def _account(self, threads: int, n_steps: int, seconds: float, own_seconds: float) -> None:
        if threads == 1:
            self._alone_seconds += own_seconds
            self._alone_steps += n_steps
            self._rest -= seconds
            return
        gain = n_steps * self._alone_seconds / self._alone_steps - seconds
        self._credit = min(self._credit + gain, MOST_CREDIT)
        if self._credit < 0:
            self._credit, self._rest = (
                FIRST_CREDIT,
                min(10 * (FIRST_CREDIT - self._credit), MOST_REST),
            )


@lru_cache(64)
def pacer(*kind: object) -> Pacer:
    """One for all runs of a kind, whose steps take equally long."""
    return Pacer()


@contextmanager
def _numba_threads(useful: int) -> Iterator[int]:
    allowed, before = torch.get_num_threads(), numba.get_num_threads()
    torch.set_num_threads(allowed)  # numba's first query resets the OpenMP count they share
    numba.set_num_threads(threads := _threads(min(before, useful)))
    try:
        yield threads
    finally:
        numba.set_num_threads(before)


def share(run: Callable[[int, int], None], n_items: int, work: int, multiple: int = 1) -> None:
    """Call `run(first, stop)` for parts of independent items, which take `work` multiplications.

    Each part starts at a multiple of `multiple`.
    """
    n_groups = -(-n_items // multiple)
    threads = _threads(min(n_groups, work // WORK_PER_HANDOVER))
    if threads == 1:
        return run(0, n_items)
    starts = [n_groups * part // threads * multiple for part in range(threads)]
    own, *others = pairwise([*starts, n_items])
    handed = [(_pool(os.getpid()).submit(run, *part), part) for part in others]
    run(*own)
    for future, part in handed:
        if future.cancel():  # no thread has come to it yet
            run(*part)
        else:
            future.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count())
