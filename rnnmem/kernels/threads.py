"""How many threads a kernel uses."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba
import torch

from rnnmem.kernels.panels import WORK_PER_THREAD


@contextmanager
def kernel_threads(work: int) -> Iterator[int]:
    """Give numba the threads that `work` multiplications can keep busy, up to torch's count."""
    allowed = torch.get_num_threads()
    before = numba.get_num_threads()
    torch.set_num_threads(allowed)  # numba's first query resets the OpenMP count they share
    threads = max(1, min(allowed, before, work // WORK_PER_THREAD))
    numba.set_num_threads(threads)
    try:
        yield threads
    finally:
        numba.set_num_threads(before)


def share(run, n_items, work):
    run(0, n_items)
