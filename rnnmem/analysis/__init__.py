"""Pure functions from arrays to numbers. Activity is (..., time, unit)."""

from importlib import import_module
from types import ModuleType

__all__ = ["cell_types", "chains", "fixed_points", "intervals", "propagation", "variance"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
