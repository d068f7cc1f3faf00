""".npy and .npz files."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import RESAVE_WITHOUT_PICKLE, StoredArray, typed, unreadable

ZIP_SIGNATURES = (b"PK\x03", b"PK\x05")


@reads_files()
def read_npy(file: File) -> Contents | None:
    if file.head.startswith(np.lib.format.MAGIC_PREFIX):
        return Contents(".npy", file.path, [open_npy(file.path)])
    return None


@reads_files()
def read_npz(file: File) -> Contents | None:
    if not file.head.startswith(ZIP_SIGNATURES):
        return None
    archive = file.files.enter_context(zipfile.ZipFile(file.path))
    if any(member.endswith("/data.pkl") for member in archive.namelist()):
        raise RnnmemError(f"{file.path} is a pickle from torch.save. {RESAVE_WITHOUT_PICKLE}")

    def load(member: str) -> np.ndarray:
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    contents = Contents(".npz", file.path)
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                contents.add(_describe(stream, member.removesuffix(".npy"), partial(load, member)))
    return contents


def open_npy(path: Path, name: str = "") -> StoredArray:
    with path.open("rb") as stream:
        array = _describe(stream, name, partial(np.load, path, mmap_mode="r", allow_pickle=False))
    return replace(array, bytes_at_once=0)


def load_npy(path: Path) -> np.ndarray:
    """One file of a folder, memory-mapped."""
    try:
        array = open_npy(path)
        if array.refusal:
            raise RnnmemError(f"{path} {array.refusal}")
        return np.asarray(array.read_all())
    except (ValueError, EOFError) as error:
        raise RnnmemError(
            f"{path} is empty, truncated or corrupt ({error}). Copy it again."
        ) from error


def _describe(stream: IO[bytes], name: str, load: Callable[[], np.ndarray]) -> StoredArray:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return unreadable(name, shape, f"holds pickled objects. {RESAVE_WITHOUT_PICKLE}")
    loaded = cache(load)
    array = typed(name, shape, dtype, lambda region: loaded()[region])
    return replace(array, bytes_at_once=dtype.itemsize * math.prod(shape))
