"""Tell a file's format from its content, and list its arrays without loading them."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import h5py
import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import ArrayLike

from rnnmem.errors import RnnmemError
from rnnmem.recordings.stored import (
    RESAVE_WITHOUT_PICKLE,
    Region,
    StoredArray,
    dtype_refusal,
    not_numbers,
)

Opener = Callable[[Path], Iterator[StoredArray]]

FORMATS = ".npy, .npz, HDF5 or MAT (v5 to v7.3)"
PICKLE_SIGNATURES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def list_arrays(path: Path) -> list[StoredArray]:
    """The arrays in a file. Both this and reading them report damage as an `RnnmemError`."""
    guarded = _explaining_failure(path)
    with _explaining_failure(path):
        return [replace(array, read=guarded(array.read)) for array in _opener_for(path)(path)]


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except (RnnmemError, MemoryError):
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise RnnmemError(f"{path} does not exist. Check data.path=.") from error
    except (PermissionError, BlockingIOError) as error:
        raise RnnmemError(
            f"{path} cannot be opened. Check its permissions, and that no program is writing it."
        ) from error
    except Exception as error:  # on damaged bytes, the parsers raise errors of almost any type
        raise RnnmemError(
            f"{path} cannot be read, and may be truncated or corrupt ({error}). "
            "Copy or save it again."
        ) from error


def _opener_for(path: Path) -> Opener:
    if path.is_dir():
        raise RnnmemError(
            f"{path} is a folder. Name a file in it with data.path=, "
            "or one for each condition with data.path=[a.npy,b.npy]."
        )
    header = _header(path)
    if not header:
        raise RnnmemError(f"{path} is empty (0 bytes). Copy or save it again.")
    if h5py.is_hdf5(path):  # first, because a user block can begin with anything
        return _open_hdf5
    if header.startswith(np.lib.format.MAGIC_PREFIX):
        return _open_npy
    if header.startswith(b"PK"):
        return _open_npz
    if header.startswith(b"MATLAB") or header[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _open_mat5
    if header.startswith(PICKLE_SIGNATURES):
        raise RnnmemError(f"{path} is a pickle. {RESAVE_WITHOUT_PICKLE}")
    raise RnnmemError(f"{path} is in an unknown format, or corrupt. Save it as {FORMATS}.")


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(128)


def _open_npy(path: Path) -> Iterator[StoredArray]:
    def read(region: Region) -> ArrayLike:
        return np.load(path, mmap_mode="r", allow_pickle=False)[region]

    with path.open("rb") as file:
        yield _describe_npy(file, "", read)


def _open_npz(path: Path) -> Iterator[StoredArray]:
    def read(member: str, region: Region) -> ArrayLike:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)[region]

    with zipfile.ZipFile(path) as archive:
        if any(member.endswith("/data.pkl") for member in archive.namelist()):
            raise RnnmemError(f"{path} is a pickle from torch.save. {RESAVE_WITHOUT_PICKLE}")
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    yield _describe_npy(file, member.removesuffix(".npy"), partial(read, member))


def _describe_npy(file: IO[bytes], name: str, read: Callable[[Region], ArrayLike]) -> StoredArray:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return StoredArray(name, shape, read, f"holds pickled objects. {RESAVE_WITHOUT_PICKLE}")
    return StoredArray(name, shape, read, dtype_refusal(dtype))


def _open_mat5(path: Path) -> Iterator[StoredArray]:
    def read(name: str, region: Region) -> ArrayLike:
        with path.open("rb") as file:
            values = scipy.io.loadmat(file, variable_names=[name])[name]
        return (values.toarray() if scipy.sparse.issparse(values) else values)[region]

    for name, shape, matlab_class in _mat5_variables(path):
        if not name.startswith("__"):  # MATLAB's own workspace for objects and function handles
            refusal = None if matlab_class == "sparse" else _matlab_refusal(matlab_class)
            yield StoredArray(name, shape, partial(read, name), refusal)


def _mat5_variables(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    with path.open("rb") as file:
        with suppress(TypeError):
            return scipy.io.whosmat(file, chars_as_strings=False)
        # scipy cannot list a file with a MATLAB string, table or datetime, so step round those.
        variables = []
        for _, variable in scipy.io.matlab.varmats_from_mat(file):
            with suppress(TypeError):
                variables += scipy.io.whosmat(variable, chars_as_strings=False)
        return variables


def _open_hdf5(path: Path) -> Iterator[StoredArray]:
    def read(name: str, region: Region) -> ArrayLike:
        with h5py.File(path, "r") as file:
            return file[name][region]

    def read_reversed(name: str, region: Region) -> ArrayLike:
        return np.transpose(read(name, region[::-1]))

    is_mat = _header(path).startswith(b"MATLAB 7.3")
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit_links(names.append)  # unlike visit, gives every name of a linked dataset
        for name in names:
            if name.startswith(("#refs#", "#subsystem#")):  # the insides of cells and objects
                continue
            dataset = file.get(name)
            if not isinstance(dataset, h5py.Dataset):
                continue
            shape, refusal = dataset.shape or (), dtype_refusal(dataset.dtype)
            if is_mat or "MATLAB_class" in dataset.attrs:
                # MATLAB is column-major, so HDF5 shows its axes in reverse.
                refusal = _mat73_refusal(dataset) or refusal
                yield StoredArray(name, shape[::-1], partial(read_reversed, name), refusal)
            else:
                yield StoredArray(name, shape, partial(read, name), refusal)


def _mat73_refusal(dataset: h5py.Dataset) -> str | None:
    """MAT v7.3 stores text, objects and empty arrays as integers; only attributes tell."""
    if "MATLAB_sparse" in dataset.parent.attrs:
        return "is part of a sparse matrix. Resave it in MATLAB as full(x)."
    if dataset.attrs.get("MATLAB_empty"):
        return "is empty. Choose another array with data.key=."
    matlab_class = dataset.attrs.get("MATLAB_class", "double")
    return _matlab_refusal(np.asarray(matlab_class).astype(str).item())


def _matlab_refusal(matlab_class: str) -> str | None:
    return None if matlab_class in MATLAB_NUMBERS else not_numbers(f"a MATLAB {matlab_class} array")
