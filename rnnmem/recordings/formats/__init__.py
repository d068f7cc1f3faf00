"""The first stage: from a file or an object to named arrays, and what it says of them.

Adding a format is adding a module here, with a function under one of the decorators below.
"""

import importlib
import pkgutil
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import Contents, explaining_failure
from rnnmem.recordings.formats.stored import RESAVE_WITHOUT_PICKLE
from rnnmem.recordings.settings import DataSettings

FORMATS = ".npy, .npz, HDF5, MAT (v5 to v7.3), NWB, CSV, Parquet, JSON or a workbook"
PICKLE_SIGNATURES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
HEAD_BYTES = 2**20
SPECIFIC, USUAL, FALLBACK = range(3)  # the order in which formats are asked


class File(NamedTuple):
    """A file or a folder."""

    path: Path
    head: bytes  # its beginning; empty for a folder
    settings: DataSettings
    files: ExitStack  # keeps open what is read later
    setting: str = "data.path"  # the override that named it


Reader = TypeVar("Reader", bound=Callable[..., Any])
_readers: list[tuple[int, str, Callable[..., Any]]] = []


def _registering(kind: str) -> Callable[..., Callable[[Reader], Reader]]:
    def at(rank: int = USUAL) -> Callable[[Reader], Reader]:
        def register(read: Reader) -> Reader:
            _readers.append((rank, kind, read))
            return read

        return register

    return at


# Each of these returns `Contents`, or None for what is not its own.
reads_files = _registering("file")  # (File)
reads_objects = _registering("object")  # (object, label)
# A program's way of naming the arrays in a general format: (Contents, DataSettings) -> None
annotates = _registering("convention")


def open_source(
    source: object, settings: DataSettings, files: ExitStack, setting: str = "data.path"
) -> Contents:
    """What a path or an object in memory holds, readable until `files` closes."""
    if isinstance(source, Path):
        with explaining_failure(source, setting):
            contents = _open_path(source, settings, files, setting)
    else:
        label = "the array" if setting == "data.path" else setting
        contents = next(filter(None, (read(source, label) for read in _registered("object"))))
    with explaining_failure(contents.label, setting):
        for annotate in _registered("convention"):
            annotate(contents, settings)
    return contents


def _open_path(path: Path, settings: DataSettings, files: ExitStack, setting: str) -> Contents:
    head = b""
    if not path.is_dir():
        with path.open("rb") as stream:
            if not (head := stream.read(HEAD_BYTES)):
                raise RnnmemError(f"{path} is empty (0 bytes). Copy or save it again.")
    file = File(path, head, settings, files, setting)
    if contents := next(filter(None, (read(file) for read in _registered("file"))), None):
        return contents
    if not head:
        raise RnnmemError(
            f"{path} is a folder, but not one of suite2p, Kilosort, Phy, ALF or Neurosuite. Name "
            f"a file in it with {setting}=, or one for each condition with data.path=[a.npy,b.npy]."
        )
    if head.startswith(PICKLE_SIGNATURES):
        raise RnnmemError(f"{path} is a pickle. {RESAVE_WITHOUT_PICKLE}")
    raise RnnmemError(f"{path} is in an unknown format, or corrupt. Save it as {FORMATS}.")


@cache
def _registered(kind: str) -> list[Callable[..., Any]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    ordered = sorted(_readers, key=lambda own: (own[0], own[2].__module__))
    return [read for _, own, read in ordered if own == kind]
