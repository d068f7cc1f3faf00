import uuid

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse


def write_hdf5(file, arrays, **options):
    with h5py.File(file, "w", **options) as hdf5:
        for name, array in arrays.items():
            hdf5[name] = array


def put_mat73(group, name, value):
    """A dict is a struct, a record array a struct array, and an object array a cell array."""

    def references(values):
        store = group.file.require_group("#refs#")
        made = np.empty(values.shape, h5py.ref_dtype)
        for index in np.ndindex(values.shape):
            made[index] = put_mat73(store, uuid.uuid4().hex, values[index]).ref
        return made.T

    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, own in value.items():
            put_mat73(item, field, own)
    elif isinstance(value, str):
        item, kind = group.create_dataset(name, data=np.uint16([list(map(ord, value))]).T), "char"
    elif scipy.sparse.issparse(value):
        item, kind = group.create_group(name), "double"
        item.update(data=value.data, ir=np.uint64(value.indices), jc=np.uint64(value.indptr))
        item.attrs["MATLAB_sparse"] = value.shape[0]
    elif value.size == 0:
        item, kind = group.create_dataset(name, data=np.uint64(value.shape)), "double"
        item.attrs["MATLAB_empty"] = np.uint8(1)
    elif value.dtype.names:
        item, kind = group.create_group(name), "struct"
        for field in value.dtype.names:
            item[field] = references(value[field])
    elif value.dtype == object:
        item, kind = group.create_dataset(name, data=references(value)), "cell"
    else:
        item, kind = group.create_dataset(name, data=value.T), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def write_mat73(file, arrays):
    """MATLAB's layout: a text header in a user block, reversed axes, and a class attribute."""
    with h5py.File(file, "w", userblock_size=512) as hdf5:
        for name, array in arrays.items():
            put_mat73(hdf5, name, array)
    with file.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def to_stream(write):
    """Keep numpy and scipy from adding their extension to the name."""

    def write_file(file, arrays):
        with file.open("wb") as stream:
            write(stream, arrays)

    return write_file


WRITERS = {
    "npy": to_stream(lambda stream, arrays: np.save(stream, *arrays.values())),
    "npz": to_stream(lambda stream, arrays: np.savez(stream, **arrays)),
    "npz-compressed": to_stream(lambda stream, arrays: np.savez_compressed(stream, **arrays)),
    "hdf5": write_hdf5,
    "hdf5-user-block": lambda file, arrays: write_hdf5(file, arrays, userblock_size=2048),
    "mat5": to_stream(scipy.io.savemat),
    "mat5-compressed": to_stream(
        lambda stream, arrays: scipy.io.savemat(stream, arrays, do_compression=True)
    ),
    "mat73": write_mat73,
}


@pytest.fixture(params=WRITERS)
def file_format(request):
    return request.param


@pytest.fixture
def save(tmp_path):
    """Write arrays in a format, under a name that does not give the format away."""

    def save_arrays(file_format, name="session.dat", **arrays):
        file = tmp_path / name
        file.parent.mkdir(exist_ok=True)
        WRITERS[file_format](file, arrays)
        return file

    return save_arrays


@pytest.fixture
def rng():
    return np.random.default_rng(0)
