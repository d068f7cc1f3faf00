"""Tell a file's format from its content, and list its arrays without loading them."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings import kilosort, nwb, suite2p
from rnnmem.recordings.activity_table import open_table
from rnnmem.recordings.array_files import open_hdf5, open_npy, open_npz
from rnnmem.recordings.mat_files import open_mat5, open_mat73
from rnnmem.recordings.matlab import find_arrays
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import RESAVE_WITHOUT_PICKLE, StoredArray, choose_array
from rnnmem.recordings.text import looks_like_text

FORMATS = ".npy, .npz, HDF5, MAT (v5 to v7.3), NWB or CSV"
PICKLE_SIGNATURES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
HEAD_BYTES = 2**20


def open_array(path: Path, request: Request, files: ExitStack) -> StoredArray:
    """The array, series or spike table that `request.key` names, or the file's only one."""
    arrays = list_arrays(path, request, files)
    if format_of(path) == "NWB":
        return nwb.choose(arrays, request, path)
    return choose_array(arrays, request.key, path)


def list_arrays(path: Path, request: Request, files: ExitStack) -> list[StoredArray]:
    """What a file holds, readable until `files` closes. Damage is reported as an `RnnmemError`."""

    def guarded(array: StoredArray) -> StoredArray:
        guard = explaining_failure(path)
        return replace(
            array,
            read=guard(array.read),
            text=array.text and guard(array.text),
            stamps=array.stamps and guard(array.stamps),
            spikes=array.spikes and guard(array.spikes),
        )

    with explaining_failure(path):
        return list(map(guarded, _arrays(path, request, files)))


def _arrays(path: Path, request: Request, files: ExitStack) -> list[StoredArray]:
    name = format_of(path)
    if name != "suite2p":
        request.refuse(["neuropil"], f"{path} is no suite2p folder")
    match name:
        case "suite2p":
            return suite2p.open_folder(path, request)
        case "Kilosort":
            return [kilosort.open_folder(path, request.memory_limit)]
        case "NWB":
            return nwb.list_series(path, files)
        case "MAT v7.3":
            return find_arrays(open_mat73(files.enter_context(h5py.File(path, "r"))), request.key)
        case "MAT v5":
            return find_arrays(open_mat5(path, request.memory_limit), request.key)
        case "HDF5":
            return list(open_hdf5(files.enter_context(h5py.File(path, "r"))))
        case ".npy":
            return [open_npy(path)]
        case ".npz":
            return list(open_npz(path))
    return [open_table(path, request)]


def format_of(path: Path, setting: str = "data.path") -> str:
    with explaining_failure(path, setting):
        if path.is_dir():
            return _folder_format(path, setting)
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if not head:
            raise RnnmemError(f"{path} is empty (0 bytes). Copy or save it again.")
        if h5py.is_hdf5(path):  # first, because a user block can begin with anything
            if head.startswith(b"MATLAB 7.3"):
                return "MAT v7.3"
            with h5py.File(path, "r") as hdf5:
                return "NWB" if "nwb_version" in hdf5.attrs else "HDF5"
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return ".npy"
    if head.startswith((b"PK\x03", b"PK\x05")):
        return ".npz"
    if re.match(rb"MATLAB \S+ MAT-file", head) or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "MAT v5"
    if head.startswith(PICKLE_SIGNATURES):
        raise RnnmemError(f"{path} is a pickle. {RESAVE_WITHOUT_PICKLE}")
    if looks_like_text(head) and (re.search(rb"\d", head) or path.suffix.lower() in TEXT_SUFFIXES):
        return "text"
    raise RnnmemError(f"{path} is in an unknown format, or corrupt. Save it as {FORMATS}.")


def _folder_format(path: Path, setting: str) -> str:
    if (path / kilosort.TIMES).exists():
        return "Kilosort"
    if suite2p.planes(path):
        return "suite2p"
    raise RnnmemError(
        f"{path} is a folder, but not suite2p's (it has no F.npy) or Kilosort's (it has no "
        f"{kilosort.TIMES}). Name a file in it with {setting}=, or one for each condition with "
        "data.path=[a.npy,b.npy]."
    )


@contextmanager
def explaining_failure(path: Path, setting: str = "data.path") -> Iterator[None]:
    try:
        yield
    except (RnnmemError, MemoryError):
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise RnnmemError(f"{error.filename or path} does not exist. Check {setting}=.") from error
    except (PermissionError, BlockingIOError) as error:
        raise RnnmemError(
            f"{path} cannot be opened. Check its permissions, and that no program is writing it."
        ) from error
    except Exception as error:  # on damaged bytes, the parsers raise errors of almost any type
        cause = textwrap.shorten(str(error.__cause__ or error), 200)
        raise RnnmemError(
            f"{path} cannot be read, and may be truncated or corrupt ({cause}). "
            "Copy or save it again."
        ) from error
