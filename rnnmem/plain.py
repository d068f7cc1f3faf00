"""Values as a config holds them. The command line imports this at once, so it stays light."""

import sys
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any


def is_a(source: object, *classes: str) -> bool:
    """Imports nothing: a library that was never imported has made no objects."""
    names = (own.rsplit(".", 1) for own in classes)
    return any(isinstance(source, getattr(sys.modules.get(lib), own, ())) for lib, own in names)


def plain(value: Any) -> Any:
    """Paths as text, and arrays, tensors and their scalars as Python's lists and numbers."""
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value if isinstance(value, bool | int | float | None) else str(value)
