"""Python's garbage collector, tuned for a process that is ours alone."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# So many new modules between two collections mean that a library is being imported.
MANY_MODULES = 50


@contextmanager
def sparing_imports() -> Iterator[None]:
    """The libraries make a million lasting objects, which the collector would keep searching.

    They are imported at several points of a run, each when it is needed, so there is no one
    stretch for which the collector could be switched off.
    """
    n_modules = len(sys.modules)

    def before_collecting(phase: str, _: object) -> None:
        nonlocal n_modules
        if phase == "start":
            if len(sys.modules) >= n_modules + MANY_MODULES:
                gc.freeze()
            n_modules = len(sys.modules)

    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    gc.callbacks.append(before_collecting)
    try:
        yield
    finally:
        gc.callbacks.remove(before_collecting)
