"""Values as a config holds them. The command line imports this at once, so it stays light."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any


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
