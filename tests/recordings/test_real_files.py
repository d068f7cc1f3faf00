import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording


@pytest.mark.parametrize("key", ["Pyr", None])
def test_alm_is_hdf5_behind_a_text_header(shared, key):
    files = sorted((shared / "data/alm-delay-psth").glob("*.jld"))
    recording = read_recording(files, key=key, axes="time,unit", dt=0.02, window=(0, 1.86))
    assert recording.rates.shape == (2, 93, 1824)
    for rates, file in zip(recording.rates, files, strict=True):
        with h5py.File(file) as hdf5:
            assert_array_equal(rates, hdf5["Pyr"][:93])


def test_hvc_needs_a_key_because_the_largest_array_is_the_song(shared):
    file = shared / "data/hvc-seqnmf/MackeviciusData.mat"
    with pytest.raises(RnnmemError, match=r"SONG \(141, 4440\).*data\.key=NEURAL"):
        read_recording(file, axes="unit,time", dt=1 / 30)
    recording = read_recording(file, key="NEURAL", axes="unit,time", dt=1 / 30)
    assert_array_equal(recording.rates[0].T, scipy.io.loadmat(file)["NEURAL"])


def test_reaching_has_its_conditions_last(shared):
    file = shared / "data/reach-churchland/exampleData.mat"
    recording = read_recording(file, key="dataTensor", axes="time,unit,condition", dt=0.01)
    assert_array_equal(np.dstack(recording.rates), scipy.io.loadmat(file)["dataTensor"])


def test_suite2p_traces(shared):
    file = shared / "data/suite2p/plane0/spks.npy"
    assert_array_equal(read_recording(file, axes="unit,time", dt=0.1).rates[0].T, np.load(file))


def test_a_cell_array_is_refused(shared):
    (file,) = (shared / "data/calcium-groundtruth").glob("*.mat")
    with pytest.raises(RnnmemError, match=r"CAttached in .* holds a MATLAB cell array"):
        read_recording(file, axes="time,unit", dt=0.1)
