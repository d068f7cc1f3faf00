"""The arrays in .npy, .npz and HDF5 files."""

import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO

import h5py
import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.mat_files import mat73_array
from rnnmem.recordings.stored import RESAVE_WITHOUT_PICKLE, StoredArray, dtype_refusal, unreadable


def open_npy(path: Path) -> StoredArray:
    with path.open("rb") as file:
        array = _describe_npy(file, "", partial(np.load, path, mmap_mode="r", allow_pickle=False))
    return replace(array, bytes_at_once=0)


def open_npz(path: Path) -> Iterator[StoredArray]:
    def load(member: str) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if any(member.endswith("/data.pkl") for member in members):
            raise RnnmemError(f"{path} is a pickle from torch.save. {RESAVE_WITHOUT_PICKLE}")
        if "xl/workbook.xml" in members:
            raise RnnmemError(f"{path} is an Excel workbook. Save the sheet as CSV.")
        for member in members:
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    yield _describe_npy(file, member.removesuffix(".npy"), partial(load, member))


def _describe_npy(file: IO[bytes], name: str, load: Callable[[], np.ndarray]) -> StoredArray:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return unreadable(name, shape, f"holds pickled objects. {RESAVE_WITHOUT_PICKLE}")
    loaded = cache(load)
    return StoredArray(
        name,
        shape,
        lambda region: loaded()[region],
        dtype_refusal(dtype),
        text=(lambda: loaded().astype(str).ravel().tolist()) if dtype.kind in "SU" else None,
        bytes_at_once=dtype.itemsize * math.prod(shape),
    )


def open_hdf5(file: h5py.File) -> Iterator[StoredArray]:
    names: list[str] = []
    file.visit_links(names.append)  # unlike visit, gives every name of a linked dataset
    for name in names:
        if isinstance(dataset := file.get(name), h5py.Dataset):
            array = mat73_array(dataset) if "MATLAB_class" in dataset.attrs else _plain(dataset)
            yield replace(array, name=name)


def _plain(dataset: h5py.Dataset) -> StoredArray:
    array = StoredArray("", dataset.shape or (), dataset.__getitem__, dtype_refusal(dataset.dtype))
    if h5py.check_string_dtype(dataset.dtype):
        return replace(array, text=lambda: np.ravel(dataset.asstr("utf-8")[()]).tolist())
    return array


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
