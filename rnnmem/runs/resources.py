"""The device and the threads that a run may use."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits

from rnnmem.errors import RnnmemError
from rnnmem.kernels.cores import usable_cores
from rnnmem.settings import Backend


def choose_device(name: str, backend: Backend) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() and backend != "numba" else "cpu")
    if not re.fullmatch(r"cpu|cuda(:(0|[1-9]\d?))?", name):
        raise RnnmemError(f"device={name} is unknown. Choose auto, cpu, cuda or cuda:1, ...")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise RnnmemError(
            f"device={name} is absent: PyTorch sees {torch.cuda.device_count()} CUDA devices here. "
            "Use device=cpu or device=auto."
        )
    if device.type == "cuda" and backend == "numba":
        raise RnnmemError("backend=numba runs on the CPU only. Use backend=auto with a GPU.")
    return device


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """Cap torch and BLAS. The numba kernels take no more threads than torch has."""
    before = torch.get_num_threads()
    if threads is None and before > usable_cores():  # PyTorch and BLAS know of no quota
        threads = usable_cores()
    try:
        with threadpool_limits(threads):
            torch.set_num_threads(threads or before)
            yield
    finally:
        torch.set_num_threads(before)
