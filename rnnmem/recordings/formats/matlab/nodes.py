"""MAT v5 and v7.3 files as the same tree of structs, cells and arrays, in MATLAB's axis order."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse

from rnnmem.recordings.formats.stored import StoredArray, unreadable
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.real_arrays import dtype_refusal, not_numbers

Struct = dict[str, Callable[[], "Node"]]
# An array of functions that open its elements stands for a cell array or for a struct array.
Node = StoredArray | Struct | np.ndarray

NUMBERS = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
CONVERSIONS = {
    "table": "table2struct or writetable",
    "timetable": "writetimetable",
    "string": "cellstr",
    "categorical": "cellstr",
    "datetime": "posixtime",
    "duration": "seconds",
}


def open_mat5(path: Path, memory_limit: float) -> Struct:
    @cache
    def load(name: str) -> Any:
        with path.open("rb") as file:
            return scipy.io.loadmat(file, variable_names=[name])[name]

    @cache
    def open_variable(name: str, shape: tuple[int, ...], matlab_class: str) -> Node:
        if matlab_class in ("struct", "cell"):
            # This format shows what is inside them only once they are loaded.
            remedy = "Save it with -v7.3, which can be read in part"
            require_memory(path.stat().st_size, memory_limit, f"Opening {path}", remedy)
            return _mat5_node(load(name))
        return StoredArray(
            name,
            shape,
            lambda region: _dense(load(name), region),
            _refusal(matlab_class),
            text=(lambda: load(name).tolist()) if matlab_class == "char" else None,
            bytes_at_once=0 if matlab_class == "sparse" else 8 * math.prod(shape),
        )

    return {
        name: partial(open_variable, name, shape, matlab_class)
        for name, shape, matlab_class in _mat5_variables(path)
        if not name.startswith("__")  # MATLAB's own workspace for objects and function handles
    }


def _mat5_variables(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    with path.open("rb") as file:
        with suppress(TypeError):
            return scipy.io.whosmat(file, chars_as_strings=False)
        # scipy cannot list a file with a MATLAB string, table or datetime, so step round those.
        variables = []
        for _, variable in scipy.io.matlab.varmats_from_mat(file):
            try:
                variables += scipy.io.whosmat(variable, chars_as_strings=False)
            except TypeError:
                (stored,) = (v for k, v in scipy.io.loadmat(variable).items() if k[:2] != "__")
                name, _, matlab_class = (own.decode() for own in stored[0].tolist()[:3])
                variables.append((name, (1, 1), matlab_class))
        return variables


def _mat5_node(value: Any) -> Node:
    if scipy.sparse.issparse(value):
        return StoredArray("", value.shape, partial(_dense, value))
    if value is None or value.size == 0:
        return unreadable("", (0, 0), "is empty.")
    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        return StoredArray("", (1, 1), refusal=_refusal(value[0][2].decode()))
    if isinstance(value, scipy.io.matlab.MatlabFunction):
        return unreadable("", (1, 1), not_numbers("a MATLAB function"))
    if fields := value.dtype.names:
        return _each(value.shape, lambda i: {f: partial(_mat5_node, value[f][i]) for f in fields})
    if value.dtype.hasobject:
        return _each(value.shape, lambda index: _mat5_node(value[index]))
    if value.dtype.kind == "U":
        return StoredArray("", (len(value), 1), value.__getitem__, _refusal("char"), value.tolist)
    return StoredArray("", value.shape, value.__getitem__, dtype_refusal(value.dtype))


def open_mat73(group: h5py.Group) -> Struct:
    # Names that begin with # are the insides of cells and objects.
    return {name: partial(_mat73_child, group, name) for name in group if name[0] != "#"}


def _mat73_child(group: h5py.Group, name: str | h5py.Reference) -> Node:
    item = group[name]
    if item.attrs.get("MATLAB_empty"):
        return unreadable("", (0, 0), "is empty.")
    if isinstance(item, h5py.Dataset):
        if not h5py.check_ref_dtype(item.dtype):
            return mat73_array(item)
        cells = item[()].T
        return _each(cells.shape, lambda index: _mat73_child(group, cells[index]))
    if "MATLAB_sparse" in item.attrs:
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        load = cache(partial(_mat73_sparse, item, shape))
        return StoredArray("", shape, lambda region: _dense(load(), region))
    # The fields of a struct array are references, like cells, but they have no class.
    if len(item) and all(map(_is_field_of_array, item.values())):
        fields = {field: references[()].T for field, references in item.items()}
        return _each(
            next(iter(fields.values())).shape,
            lambda i: {f: partial(_mat73_child, group, own[i]) for f, own in fields.items()},
        )
    return _each((1, 1), lambda _: open_mat73(item))


def mat73_array(dataset: h5py.Dataset) -> StoredArray:
    """MATLAB is column-major, so HDF5 shows its axes in reverse."""
    # Text and objects are stored as integers; only this attribute tells.
    matlab_class = np.asarray(dataset.attrs.get("MATLAB_class", "double")).astype(str).item()
    array = StoredArray(
        "",
        (dataset.shape or ())[::-1],
        lambda region: np.transpose(dataset[region[::-1]]),
        _refusal(matlab_class) or dtype_refusal(dataset.dtype),
    )
    if matlab_class == "char":
        return replace(array, text=lambda: ["".join(map(chr, row)) for row in dataset[()].T])
    return array


def _is_field_of_array(item: h5py.HLObject) -> bool:
    is_references = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
    return bool(is_references) and "MATLAB_class" not in item.attrs


def _mat73_sparse(group: h5py.Group, shape: tuple[int, int]) -> Any:
    if "data" not in group:  # all zeros
        return scipy.sparse.csc_array(shape)
    rows, starts = (group[name][()].astype(np.int64) for name in ("ir", "jc"))
    return scipy.sparse.csc_array((group["data"][()], rows, starts), shape=shape)


def _dense(values: Any, region: tuple[slice, ...]) -> np.ndarray:
    return values.tocsc()[region].toarray() if scipy.sparse.issparse(values) else values[region]


def _each(shape: tuple[int, ...], element: Callable[[tuple[int, ...]], Node]) -> np.ndarray:
    elements = np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        elements[index] = partial(element, index)
    return elements


def _refusal(matlab_class: str) -> str | None:
    if matlab_class in CONVERSIONS:
        return (
            f"is a MATLAB {matlab_class}, which only MATLAB can read. There, convert it with "
            f"{CONVERSIONS[matlab_class]}, and save that."
        )
    return None if matlab_class in NUMBERS else not_numbers(f"a MATLAB {matlab_class} array")
