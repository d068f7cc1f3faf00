"""The paths that users give, and the labels made from them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rnnmem.errors import RnnmemError

FilePath = str | os.PathLike[str]


def checked_path(path: object, setting: str = "data.path", example: str = "rates.npy") -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise RnnmemError(f"{setting} must name a file, as in {setting}={example}; got {path!r}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on a name like ~rates.npy)


def missing(path: object, setting: str) -> RnnmemError:
    return RnnmemError(f"{path} does not exist. Check {setting}=.")


def require_existing(path: str, setting: str) -> None:
    try:
        Path(path).stat()
    except (FileNotFoundError, NotADirectoryError):
        raise missing(path, setting) from None
    except (OSError, ValueError):  # such as a lack of permission, which the reader explains
        pass


def existing_file(name: str) -> Path | None:
    """For a setting that may name a file or something else."""
    path = os.path.expanduser(name)  # noqa: PTH111
    return Path(path) if os.path.isfile(path) else None  # noqa: PTH113 (Path's can raise)


def checked_paths(paths: object, example: str = "rates.npy") -> list[Path]:
    """`data.path`, which may be one or many."""
    if getattr(paths, "ndim", 1) > 1:
        raise RnnmemError("data.path must name a file. For data in memory, call as_recording.")
    many = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    return [checked_path(path, example=example) for path in many]


def names_files(given: object) -> bool:
    """Whether it is meant as one path or several, and not as data in memory."""
    if isinstance(given, Mapping) or getattr(given, "ndim", 1) > 1 or hasattr(given, "data_vars"):
        return False
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return all(own is None or isinstance(own, str | os.PathLike) for own in many)


def distinct_stems(paths: list[Path]) -> list[str]:
    """File stems; where they clash, with their folder or else their place in the list."""
    stems = [path.stem for path in paths]
    for names in (stems, [Path(path.parent.name, path.stem).as_posix() for path in paths]):
        if len(set(names)) == len(names):
            return names
    return [f"{stem} ({place})" for place, stem in enumerate(stems)]
