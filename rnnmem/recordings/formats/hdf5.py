"""HDF5 files. Those of MATLAB and NWB have modules of their own."""

import re
from dataclasses import replace

import h5py
import numpy as np

from rnnmem.recordings.formats import File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.matlab.nodes import mat73_array
from rnnmem.recordings.formats.stacks import stack
from rnnmem.recordings.formats.stored import Part, StoredArray, in_memory, typed

TIME_UNIT = re.compile(r"[mun]?s|(milli|micro)?sec(onds?)?|msec")


@reads_files()
def read_hdf5(file: File) -> Contents | None:
    if not (file.head and h5py.is_hdf5(file.path)):
        return None
    root = file.files.enter_context(h5py.File(file.path, "r"))
    names: list[str] = []
    root.visit_links(names.append)  # unlike visit, gives every name of a linked dataset
    datasets = ((name, root.get(name)) for name in names)
    arrays = [_array(name, own) for name, own in datasets if isinstance(own, h5py.Dataset)]
    return Contents("HDF5", file.path, arrays)


def _array(name: str, dataset: h5py.Dataset) -> StoredArray:
    if "MATLAB_class" in dataset.attrs:
        return replace(mat73_array(dataset), name=name)
    array = typed(name, dataset.shape or (), dataset.dtype, dataset.__getitem__)
    if h5py.check_string_dtype(dataset.dtype):
        return replace(array, text=lambda: np.ravel(dataset.asstr("utf-8")[()]).tolist())
    if h5py.check_vlen_dtype(dataset.dtype) and dataset.ndim == 1:
        return stack(name, [Part((i,), in_memory("", own)) for i, own in enumerate(dataset[()])])
    unit = dataset.attrs.get("units", dataset.attrs.get("unit"))
    unit = unit.decode(errors="ignore") if isinstance(unit, bytes) else str(unit)
    return replace(array, time_unit=unit if TIME_UNIT.fullmatch(unit) else "")
