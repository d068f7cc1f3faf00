"""How many threads a kernel uses. No result depends on that, so it follows the machine's load."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise

import numba
import torch

from rnnmem.kernels.cores import Load
from rnnmem.kernels.panels import WORK_PER_THREAD

WORK_PER_HANDOVER = 10_000_000  # multiplications that repay waking a thread that sleeps

_load = Load()
_lent: ContextVar[int] = ContextVar("lent", default=1)


@contextmanager
def only_kernels_threaded() -> Iterator[None]:
    """Give PyTorch's threads to the kernels.

    PyTorch's cannot follow the load, as its sums depend on their number. They gain little on small
    arrays, and on a busy machine each operation waits for the slowest.
    """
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


@contextmanager
def kernel_threads(work: int) -> Iterator[int]:
    """Give numba the threads for a kernel in which they meet after each `work` multiplications.

    They spin while they wait, so one that has lost its core would hold up all at every meeting.
    """
    allowed, before = torch.get_num_threads(), numba.get_num_threads()
    torch.set_num_threads(allowed)  # numba's first query resets the OpenMP count they share
    numba.set_num_threads(threads := _threads(min(before, work // WORK_PER_THREAD)))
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
