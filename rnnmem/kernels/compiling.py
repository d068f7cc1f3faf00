"""The ways in which kernels and their parts are compiled."""

import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event


def kernel(function: Callable[..., Any], nogil: bool = False) -> Any:
    """Called from Python, and kept on disk after the first use.

    numba renews that copy only when the kernel's own file changes. But it files the copy under the
    function's name, so the name gets a checksum of all the files that the kernel could call.
    """
    function.__qualname__ += f"_{_checksum(Path(inspect.getfile(function)).parent):08x}"
    compiler = partial(njit, function, nogil=nogil, error_model="numpy")
    try:
        return compiler(cache=True)
    except RuntimeError:  # neither the package's folder nor the user's home can be written
        return compiler()


@cache
def _checksum(folder: Path) -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


class _Announcer(event.Listener):
    """Explains the first wait. numba sends no such event for a kernel that it finds on disk."""

    has_spoken = False

    def on_start(self, started: event.Event) -> None:
        is_ours = started.data["dispatcher"].py_func.__module__.startswith(str(__package__))
        if is_ours and not self.has_spoken:
            print(
                "Compiling fast code, which is kept for later runs ...", file=sys.stderr, flush=True
            )
            self.has_spoken = True

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# Called only from kernels. Leaving out the wrappers halves the time to compile.
inner = njit(**_INNER)
inner_parallel = njit(parallel=True, **_INNER)
# With fused multiply-adds; and with sums reordered too, without which they are not vectorised.
inner_fused = njit(fastmath={"contract"}, **_INNER)
inner_sum = njit(fastmath={"reassoc", "contract"}, **_INNER)
# Those that allocate nothing need not count references, which takes a lock for each view.
leaf = njit(_nrt=False, fastmath={"contract"}, **_INNER)
# Scalar functions that must become part of a vectorised loop.
inlined = njit(fastmath={"contract"}, forceinline=True, **_INNER)
