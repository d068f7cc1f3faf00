"""The folders of Kilosort and Phy, ALF and Neurosuite."""

import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rnnmem.errors import RnnmemError
from rnnmem.recordings import read_recording, read_spikes

SAMPLES = np.array([1000, 3000, 21000, 22000, 23000, 41000, 45000])
CLUSTERS = np.array([10, 2, 0, 2, 1, 10, 10])
TRAINS = {"0": [1.05], "1": [1.15], "2": [0.15, 1.1], "10": [0.05, 2.05, 2.25]}
ALF = {"spikes.times.npy": SAMPLES / 20000, "spikes.clusters.npy": CLUSTERS}
UUID = "2622b17c-9408-4910-99cb-abf16d9225b"
XML = """<parameters><video><samplingRate>50</samplingRate></video>
<acquisitionSystem><samplingRate>20000</samplingRate></acquisitionSystem></parameters>"""


@pytest.fixture
def write(tmp_path):
    def write_files(files, folder=""):
        for name, content in files.items():
            (path := tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                path.write_text(content)
            elif isinstance(content, dict):
                pytest.importorskip("pyarrow")
                pd.DataFrame(content).to_parquet(path)
            else:
                np.save(path, content)
        return tmp_path / folder

    return write_files


def check(spikes, *units):
    assert spikes.units == (units or tuple(TRAINS))
    for unit, times in zip(spikes.units, spikes.times, strict=True):
        assert_allclose(times, TRAINS[unit.split(":")[-1]])


@pytest.fixture
def kilosort(write):
    labels = "cluster_id\tKSLabel\n0\tgood\n1\tmua\n2\tgood\n10\tgood\n"
    files = {"spike_times.npy": SAMPLES[:, None], "spike_clusters.npy": CLUSTERS}
    return write(files | {"params.py": "sample_rate = 20000.\n", "cluster_KSLabel.tsv": labels})


def test_kilosort_by_its_folder_or_its_times(kilosort):
    check(read_spikes(kilosort))
    check(read_spikes(kilosort / "spike_times.npy", units="good"), "0", "2", "10")
    with pytest.raises(RnnmemError, match=r"sample_rate = 20000, but data\.sample_rate=30000"):
        read_spikes(kilosort, sample_rate=30000)


def test_kilosorts_labels_stand_where_phy_has_no_mark(kilosort, write):
    write({"cluster_group.tsv": "cluster_id\tgroup\n0\tnoise\n1\tgood\n2\tunsorted\n"})
    check(spikes := read_spikes(kilosort, units="good"), "1", "2", "10")
    assert any("2 clusters not marked" in note for note in spikes.notes)
    check(read_spikes(kilosort), "1", "2", "10")


@pytest.mark.parametrize("path", ["", "alf", "alf/probe00", "alf/probe00/pykilosort"])
def test_alf_is_found_with_its_trials(write, path):
    trials = {"stimOn_times": [0.0, 1.0, 2.0], "choice": [[1], [-1], [1]], "table": np.ones(3)}
    write({f"_ibl_trials.{name}.npy": own for name, own in trials.items()}, "alf")
    write({"_ibl_trials.intervals.npy": [[0, 1], [1, 2], [2, 2.1]]}, "alf")
    folder = write(ALF, "alf/probe00/pykilosort").parents[2] / path
    check(read_spikes(folder))
    for align in ("stimOn_times", "intervals_0"):
        recording = read_recording(
            folder, align=align, condition="choice", window=(0, 0.2), dt=0.1, units="2,10"
        )
        assert recording.conditions == ("-1", "1")
        assert_allclose(recording.rates, [[[0, 0], [10, 0]], [[0, 10], [5, 0]]])


def test_alf_names_may_have_further_parts(write):
    times = f"_ks_spikes.times.{UUID}1.npy"
    files = {times: SAMPLES / 20000, f"_ks_spikes.clusters.{UUID}2.npy": CLUSTERS}
    folder = write(files | {"spikes.times_ephysClock.npy": SAMPLES})
    check(read_spikes(folder))
    check(read_spikes(folder / times))
    with pytest.raises(RnnmemError, match="in seconds"):
        read_spikes(folder, sample_rate=20000)


def test_alf_sortings_are_never_mixed(write):
    other = {"spikes.times.npy": [1.5, 2.5], "spikes.clusters.npy": [0, 0]}
    for probe, files in [("probe00", other), ("probe01", ALF)]:
        alf = write(files, f"alf/{probe}").parent
        flat = write({n.replace("npy", f"{probe}.npy"): own for n, own in files.items()}, "flat")
    check(read_spikes(alf, key="probe01"))
    assert read_spikes(alf, key=["probe00", "probe01"]).units[:2] == ("probe00:0", "probe01:0")
    check(read_spikes(flat / "spikes.times.probe01.npy"))
    for folder in (alf, flat):
        with pytest.raises(RnnmemError, match=r"probe00.*probe01"):
            read_spikes(folder)


def test_the_last_revision_of_each_dataset_counts(write):
    folder = write(ALF | {"spikes.clusters.npy": np.full(7, 3)})
    write({"#2023-01-01#/spikes.clusters.npy": np.full(7, 4)})
    write({"#2024-05-06#/spikes.clusters.npy": CLUSTERS})
    check(read_spikes(folder))


@pytest.mark.parametrize(
    "labels",
    [
        {"clusters.metrics.pqt": {"cluster_id": [0, 1, 2, 10], "label": [0, 2 / 3, 1, 1]}},
        {"clusters.metrics.csv": "amp,label\n" + "0.1,0.5\n" * 2 + "0.1,1\n" * 9},
        {"clusters._phy_annotation.npy": np.array([[3], [1], *[[2]] * 9], float)},
        {"cluster_KSLabel.tsv": "cluster_id\tKSLabel\n0\tmua\n2\tgood\n10\tgood\n"},
    ],
)
def test_alf_labels(write, labels):
    check(read_spikes(folder := write(ALF | labels)))
    check(read_spikes(folder, units="good"), "2", "10")


def test_ibls_table_of_trials_joins_the_other_attributes(write):
    table = {"goCue_times": [0.0, 1.0], "choice": [1, -1]}
    folder = write(ALF | {"_ibl_trials.table.pqt": table, "_ibl_trials.repNum.npy": [2, 1]})
    settings = {"align": "goCue_times", "window": (0, 0.2), "dt": 0.1, "units": "0"}
    recording = read_recording(folder, condition=["repNum", "choice"], **settings)
    assert recording.conditions == ("1, -1", "2, 1")
    assert_allclose(recording.rates[..., 0], [[10, 0], [0, 0]])
    with pytest.raises(RnnmemError, match="repNum has 3"):
        read_recording(write({"_ibl_trials.repNum.npy": [2, 1, 1]}), **settings)


def test_spikes_are_read_though_their_metrics_are_not(write, monkeypatch):
    folder = write(ALF | {"clusters.metrics.pqt": {"label": np.ones(11)}})
    for module in ("pyarrow", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.warns(UserWarning, match="labels were not read"):
        check(read_spikes(folder))


def shank(name, clusters=CLUSTERS):
    lines = {"res": SAMPLES, "clu": [4, *clusters]}
    return {name.format(kind): "".join(f"{n}\n" for n in own) for kind, own in lines.items()}


@pytest.mark.parametrize("name", ["rat.527.{}.1", "rat.527.1.{}"])
def test_neurosuite_by_its_folder_or_either_file(write, name):
    folder = write(shank(name))
    with pytest.raises(RnnmemError, match=r"rat\.527\.xml.*data\.sample_rate="):
        read_spikes(folder)
    check(read_spikes(folder, sample_rate=20000), "2", "10")
    write({"rat.527.xml": XML})
    for path in (folder, folder / name.format("res"), folder / name.format("clu")):
        check(read_spikes(path, units="all"))
    with pytest.raises(RnnmemError, match="samplingRate of 20000"):
        read_spikes(folder, sample_rate=30000)


def test_shanks_keep_their_clusters_apart(write):
    empty = {"rat.res.3": "", "rat.clu.3": "0\n"}
    folder = write(shank("rat.{}.10") | shank("rat.{}.2") | empty | {"rat.xml": XML})
    check(read_spikes(folder), "2:2", "2:10", "10:2", "10:10")
    with pytest.raises(RnnmemError, match=r"rat\.res\.2 has 7 spikes and rat\.clu\.2 6"):
        read_spikes(write(shank("rat.{}.2", CLUSTERS[1:])))
