import itertools
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording

AXES = ("condition", "trial", "time", "unit")
RATES = np.arange(12.0).reshape(4, 3)


def read(file, **options):
    return read_recording(file, **{"axes": "time,unit", "dt": 0.1, **options})


def test_round_trip_in_every_axis_order(file_format, save, rng):
    trials = rng.normal(size=(2, 3, 7, 5))
    for order in itertools.permutations(range(4)):
        file = save(file_format, rates=trials.transpose(order))
        recording = read(file, axes=[AXES[axis] for axis in order], window=(0.1, 0.5))
        assert_array_equal(recording.trials, trials[:, :, 1:5])
        assert_allclose(recording.rates, trials[:, :, 1:5].sum(axis=1) / 3)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64", "float32", ">f8"])
def test_real_types_become_float64(file_format, save, dtype):
    values = (RATES * 20).astype(dtype)
    recording = read(save(file_format, rates=values))
    assert recording.rates.dtype == np.float64
    assert recording.rates[0].tolist() == values.tolist()


def test_complex_values_are_refused(file_format, save):
    with pytest.raises(RnnmemError, match=r"session\.dat holds complex numbers"):
        read(save(file_format, rates=RATES + 1j))


@pytest.mark.parametrize("file_format", ["npy", "npz", "hdf5", "mat5"])
def test_text_is_refused(file_format, save):
    with pytest.raises(RnnmemError, match=r"holds (text|a MATLAB char array)"):
        read(save(file_format, rates=RATES.astype("S4")))


def test_truncated_files_are_reported(file_format, save, rng):
    file = save(file_format, rates=rng.normal(size=(40, 30)))
    whole = file.read_bytes()
    for length in (3, 20, 130, len(whole) // 2, len(whole) - 40):
        file.write_bytes(whole[:length])
        with pytest.raises(RnnmemError, match=r"session\.dat.*corrupt"):
            read(file)


@pytest.mark.parametrize("file_format", ["npz", "npz-compressed", "mat5-compressed"])
def test_damage_under_a_checksum_is_reported(file_format, save, rng):
    file = save(file_format, rates=rng.normal(size=(40, 30)))
    damaged = bytearray(file.read_bytes())
    damaged[6000:6010] = bytes(10)
    file.write_bytes(damaged)
    with pytest.raises(RnnmemError, match="corrupt"):
        read(file)


def test_paths_that_are_not_recordings(tmp_path):
    (tmp_path / "empty.npy").touch()
    (tmp_path / "notes.npy").write_text("not an array")
    np.savez(tmp_path / "nothing.npz")
    for path, cause in [
        (tmp_path / "absent.npy", r"absent\.npy does not exist"),
        (tmp_path / "empty.npy", r"empty\.npy is empty"),
        (tmp_path / "notes.npy", r"notes\.npy is in an unknown format"),
        (tmp_path / "nothing.npz", r"nothing\.npz holds no arrays"),
        (tmp_path, "is a folder"),
        (None, "data.path must name a file"),
        ([], "data.path is an empty list"),
    ]:
        with pytest.raises(RnnmemError, match=cause):
            read(path)


class TouchesWhenUnpickled:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


def test_nothing_is_unpickled(save, tmp_path):
    witness = tmp_path / "unpickled"
    objects = np.array([[TouchesWhenUnpickled(witness)] * 2] * 2)
    (tmp_path / "rates.pkl").write_bytes(pickle.dumps(objects))
    with zipfile.ZipFile(tmp_path / "rates.pt", "w") as archive:
        archive.writestr("rates/data.pkl", pickle.dumps(objects))
    save("npy", "rates.npy", rates=objects)
    save("npz", "rates.npz", rates=objects)
    for extension in ("pkl", "pt", "npy", "npz"):
        with pytest.raises(RnnmemError, match=r"never unpickles.*np\.save"):
            read(tmp_path / f"rates.{extension}")
    assert_array_equal(read(save("npz", options=objects, rates=RATES)).rates[0], RATES)
    assert not witness.exists()


@pytest.mark.parametrize("file_format", ["npz", "hdf5", "mat5", "mat73"])
def test_choosing_among_arrays(file_format, save):
    file = save(file_format, fs=np.ones((1, 1)), left=RATES, right=-RATES[:2])
    assert_array_equal(read(file, key="right").rates[0], -RATES[:2])
    listing = r"3 arrays: left \(4, 3\), right \(2, 3\), fs \(1, 1\)\. .*data\.key=left"
    with pytest.raises(RnnmemError, match=rf"session\.dat holds {listing}"):
        read(file)
    with pytest.raises(RnnmemError, match=rf"no array called 'Left'.*{listing}"):
        read(file, key="Left")


def test_scalars_and_text_do_not_call_for_a_key(save):
    file = save("mat5", fs=30.0, mouse="m12", options={"a": 1}, rates=RATES)
    assert_array_equal(read(file).rates[0], RATES)
    with pytest.raises(RnnmemError, match="holds a MATLAB struct array"):
        read(file, key="options")


def test_a_key_for_an_unnamed_array_is_an_error(save):
    with pytest.raises(RnnmemError, match=r"Leave out data\.key=rates"):
        read(save("npy", rates=RATES), key="rates")


def test_no_key_is_suggested_when_none_would_work(save):
    with pytest.raises(RnnmemError, match="None is a numeric array of time by unit"):
        read(save("hdf5", ids=np.arange(3), spike_times=np.arange(9.0)))


def test_long_listings_are_cut_short(save):
    file = save("hdf5", **{f"trial{number}": RATES for number in range(40)})
    with pytest.raises(RnnmemError, match=r"40 arrays.*and 28 more"):
        read(file)


def test_nested_and_linked_hdf5_datasets(save):
    file = save("hdf5", **{"day 1/alm/rates": RATES, "other": -RATES})
    with h5py.File(file, "a") as hdf5:
        hdf5["latest"] = h5py.SoftLink("/day 1/alm/rates")
        hdf5["dangling"] = h5py.SoftLink("/nowhere")
    for key in ("day 1/alm/rates", "/day 1/alm/rates", "latest"):
        assert_array_equal(read(file, key=key).rates[0], RATES)


def test_only_the_window_of_an_hdf5_dataset_is_loaded(tmp_path):
    with h5py.File(tmp_path / "long.h5", "w") as hdf5:
        hdf5.create_dataset("rates", (10**14, 3), "f8", chunks=(4, 3))[:4] = RATES
    assert_array_equal(read(tmp_path / "long.h5", window=(0, 0.4)).rates[0], RATES)


def test_sparse_mat5_matrices(save):
    file = save("mat5", rates=scipy.sparse.csc_array(RATES))
    assert_array_equal(read(file).rates[0], RATES)


def test_a_matlab_object_does_not_hide_the_arrays_beside_it(save):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    # How MATLAB saves a string, table or datetime: class 17, three names, then a matrix of ids.
    ids = save("mat5", ids=np.ones((6, 1), "uint32")).read_bytes()[128:]
    names = b"".join(element(1, name) for name in (b"mouse", b"MCOS", b"string"))
    matlab_object = element(14, element(6, struct.pack("<II", 17, 0)) + names + ids)
    file = save("mat5", rates=RATES)
    plain = file.read_bytes()
    file.write_bytes(plain[:128] + matlab_object + plain[128:])
    assert_array_equal(read(file).rates[0], RATES)


def test_mat73_integers_that_are_not_numbers(save):
    file = save("mat73", rates=RATES, tag=np.ones((2, 5), "uint16"), none=np.zeros(2, "uint64"))
    with h5py.File(file, "a") as hdf5:
        hdf5["tag"].attrs["MATLAB_class"] = np.bytes_("char")
        hdf5["none"].attrs["MATLAB_empty"] = np.uint8(1)
        hdf5["#refs#/a"] = RATES
    assert_array_equal(read(file).rates[0], RATES)
    for key, cause in [("tag", "MATLAB char"), ("none", "is empty")]:
        with pytest.raises(RnnmemError, match=cause):
            read(file, key=key)


def test_a_v73_file_written_by_matlab_reads_like_its_v5_twin():
    examples = Path(scipy.io.__file__).parent / "matlab/tests/data"
    if not examples.is_dir():
        pytest.skip("scipy was installed without its test files")
    for name in ("testhdf5_7.4_GLNX86.mat", "testdouble_7.4_GLNX86.mat"):
        recording = read(examples / name, axes="unit,time")  # the row vector 0:pi/4:2*pi
        assert_allclose(recording.rates[0, :, 0], np.arange(9) * np.pi / 4)
