"""What suite2p and CaImAn save."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

F, FNEU, SPKS = np.random.default_rng(0).uniform(1, 2, (3, 4, 30))
IS_CELL = np.array([[1, 0.2], [0, 0.9], [1, 0.8], [0, 0.1]])


def said(recording):
    return " ".join((*recording.warnings, *recording.notes))


@pytest.fixture(params=["folder", "mat5", "mat73"])
def suite2p(request, save, tmp_path):
    def write(**changes):
        arrays = {"F": F, "Fneu": FNEU, "spks": SPKS, "iscell": IS_CELL} | changes
        if request.param != "folder":
            return save(request.param, "Fall.mat", ops={"fs": np.array([[20.0]])}, **arrays)
        for name, values in arrays.items():
            save("npy", f"combined/{name}.npy", values=values)
        return tmp_path / "combined"

    return write


@pytest.fixture(params=["mat5", "mat73"])
def fall(request, save):
    ops = {"fs": np.array([[20.0]]), "meanImg": np.ones((5, 5))}
    return save(request.param, "Fall.mat", F=F, Fneu=FNEU, spks=SPKS, iscell=IS_CELL, ops=ops)


def test_suite2p_gives_cells_less_their_neuropil(suite2p):
    recording = read_recording(path := suite2p(), dt=0.05)
    assert recording.units == ("0", "2")
    assert_allclose(recording.rates[0].T, (F - 0.7 * FNEU)[[0, 2]])
    assert_allclose(read_recording(path, dt=0.05, units="all", neuropil=1).rates[0].T, F - FNEU)


def test_events_are_not_fluorescence(suite2p):
    settings = {"key": "spks", "dt": 0.05, "units": "all"}
    with pytest.raises(RnnmemError, match="only from F"):
        read_recording(suite2p(), neuropil=0.5, **settings)
    settings |= {"deconvolve": "inverse", "tau": 1}
    if (path := suite2p()).is_dir():
        with pytest.raises(RnnmemError, match="deconvolved"):
            read_recording(path, **settings)
    else:
        assert "deconvolved already" in read_recording(path, **settings).warnings[0]


@pytest.mark.parametrize("key", [None, "spks"])
def test_the_padding_of_a_shorter_plane_is_trimmed(suite2p, key):
    traces = np.stack([F, FNEU, SPKS])
    traces[:, 2, -2:] = traces[:, 3] = 0  # an ROI that others cover is zero throughout
    traces[2, 0, -9:] = 0  # and a cell may well end in silence
    path = suite2p(F=traces[0], Fneu=traces[1], spks=traces[2])
    recording = read_recording(path, key=key, dt=0.05, units="all")
    expected = traces[2] if key else traces[0] - 0.7 * traces[1]
    assert_allclose(recording.rates[0].T, expected[:, :-2])
    assert "last 2 frames" in said(recording)


def test_zeros_among_the_values_are_no_padding(suite2p):
    traces = F.copy()
    traces[0, [5, -1]] = 0
    assert read_recording(suite2p(F=traces), dt=0.05).rates.shape == (1, 30, 2)


def test_fall_has_its_own_rate(fall):
    assert read_recording(fall).dt == 0.05
    with pytest.raises(RnnmemError, match=r"0\.05 s apart"):
        read_recording(fall, dt=0.5)


@pytest.mark.parametrize(("key", "values"), [("F", F), ("Fneu", FNEU), ("spks", SPKS)])
def test_a_variable_of_fall_comes_whole_with_warnings(fall, key, values):
    recording = read_recording(fall, key=key, axes="unit,time", dt=0.5)
    assert recording.dt == 0.5
    assert_array_equal(recording.rates[0].T, values)
    assert len(recording.warnings) == 2
    assert_array_equal(read_recording(fall, key=key, axes="time,unit", dt=0.05).rates[0], values)


def test_neuropil_is_taken_from_a_named_f_only_if_asked(fall):
    assert_allclose(read_recording(fall, key="F", neuropil=0.5).rates[0].T, F - 0.5 * FNEU)


def test_suite2p_traces_can_be_joined(suite2p):
    recording = read_recording(suite2p(), key="Fneu,spks", dt=0.05, units="cell")
    assert_array_equal(recording.rates[0].T, np.vstack([FNEU[::2], SPKS[::2]]))


@pytest.fixture
def caiman(save):
    def write(**changes):
        estimates = {"C": F, "S": SPKS, "F_dff": "NoneType", "f": np.ones((2, 30))}
        estimates |= {"idx_components": [3, 1], "idx_components_bad": [0, 2]} | changes
        arrays = {f"estimates/{name}": values for name, values in estimates.items()}
        return save("hdf5", **arrays, **{"params/data/fr": 20, "params/init/tsub": 2})

    return write


@pytest.mark.parametrize(("name", "values"), [("C", F), ("F_dff", FNEU)])
def test_caiman_gives_the_accepted_components(caiman, name, values):
    recording = read_recording(path := caiman(**{name: values}))
    assert (recording.units, recording.dt) == (("1", "3"), 0.05)
    assert_array_equal(recording.rates[0].T, values[[1, 3]])
    assert f"traces in estimates/{name}" in said(recording)
    assert_array_equal(read_recording(path, units="all").rates[0].T, values)


@pytest.mark.parametrize(
    ("good", "bad", "n_warnings"),
    [("NoneType", "NoneType", 0), ([0, 2, 3, 5], [1, 4], 0), ([0, 2], [1, 3, 4], 1)],
)
def test_verdicts_on_other_components_are_not_applied(caiman, good, bad, n_warnings):
    recording = read_recording(caiman(idx_components=good, idx_components_bad=bad))
    assert_array_equal(recording.rates[0].T, F)
    assert len(recording.warnings) == n_warnings


def test_named_estimates_come_whole_on_the_files_clock(caiman):
    recording = read_recording(path := caiman(), key="estimates/S", axes="unit,time", dt=0.05)
    assert_array_equal(recording.rates[0].T, SPKS)
    assert recording.warnings
    with pytest.raises(RnnmemError, match=r"0\.05 s apart"):
        read_recording(path, key="C", dt=0.5)
    twice = read_recording(path, key="S", units="all", deconvolve="inverse", tau=1)
    assert "deconvolved already" in twice.warnings[0]
