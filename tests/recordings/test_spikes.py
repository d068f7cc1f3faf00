import numpy as np
import pytest

from rnnmem.errors import RnnmemError
from rnnmem.recordings import SpikeTrains, read_epochs, read_spikes

ONE = {"cell": [0.5, 1.5, 2.25]}
TWO = {"07": [0.5, 2.25], "3": [1.5]}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="cell.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def as_dict(spikes):
    return {unit: times.tolist() for unit, times in zip(spikes.units, spikes.times, strict=True)}


def test_the_striatal_unit(shared):
    path = shared / "data/spikes-striatum/Neuron1_Spike.csv"
    assert as_dict(read_spikes(path)) == {"Neuron1_Spike": np.unique(np.loadtxt(path)).tolist()}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("0.5\n1.5\n2.25", {}, ONE),
        ("0.5, 1.5, 2.25,\n", {}, ONE),
        ("Spike times\n0.5 1.5 2.25\n", {}, ONE),
        ("Spike time (ms)\n500\n1500\n2250\n", {"dt": 0.001}, ONE),
        ("trial,time\n1,0.5\n1,1.5\n2,2.25\n", {}, ONE),
        ("07 0.5\n3 1.5\n07 2.25\n", {}, TWO),
        ("0.5,07\n1.5,3\n2.25,07\n", {}, TWO),
        ("# t cluster_id\n2 07\n6 3\n9 07\n", {"dt": 0.25}, TWO),
        ("id,peak,size\n07,0.5,1\n3,1.5,1\n07,2.25,1\n", {"key": "peak"}, TWO),
    ],
)
def test_layouts(saved, text, options, expected):
    assert as_dict(read_spikes(saved(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("unit,time_ms\n1,5.5\n", {}, "data.dt=0.001"),
        ("unit time (µs)\n1 5.5\n", {}, "data.dt=1e-06"),
        ("# times in ms\n1 5.5\n1 6.5\n", {}, "data.dt=0.001"),
        ("time (s)\n5.5\n", {"dt": 0.001}, "but data.dt=0.001"),
        ("unit,sample\n1,5\n", {}, "seconds per tick"),
        ("1 500\n2 700\n1 900\n", {}, "Add a header"),
        ("0 0.5\n1 0.7\n2 0.9\n", {}, "Add a header"),
        ("a,b\n0.5,0.6\n0.7,0.8\n", {}, "data.key="),
        ("unit,time\n1,0.5\n", {"key": "x"}, "'unit', 'time'"),
        ("unit,time\n1,0.5\n,0.7\n1,0.9\n", {}, "line 3: the unit id is missing"),
        ("tetrode,unit,time\n1,1,0.5\n2,1,0.7\n", {}, "two neurons"),
        ("trial,time\n1,0.1\n1,0.9\n2,0.5\n", {}, "own clock"),
        ("n/a\n0.5\n0.7\n", {}, "line 1: .*'n/a'"),
        ("time\noops\n0.5\n0.7\n", {}, "line 2: .*'oops'"),
        ("unit,time\na,\nb,0.5\na,0.7\n", {}, "line 2: .*empty cell"),
        ("unit,time\na,about 0.2\nb,0.5\na,0.7\n", {}, "line 2: .*'about 0.2'"),
        ("unit,time\na,0.5\nb,0.7\nTotal,1.2\n", {}, "line 4: 'Total'"),
        ("about 0.2\n0.5\n0.7\n", {}, "line 1: 'about 0.2'"),
        ("time\n", {}, "line 1"),
    ],
)
def test_refusals(saved, text, options, message):
    with pytest.raises(RnnmemError, match=rf"cell\.csv.*{message}"):
        read_spikes(saved(text), **options)


def test_inferred_columns_are_noted(saved):
    assert "column 2 of" in read_spikes(saved("0.5 1\n0.7 1\n")).notes[-1]


def test_files_never_merge_units(saved):
    paths = [saved("unit,time\n1,0.5\n", name) for name in ("a.csv", "b.csv")]
    assert read_spikes(paths).units == ("a:1", "b:1")


def test_raw_times_are_sorted_and_made_unique():
    spikes = SpikeTrains.of({6: [3, 1, 1, 2, 2], "b": []}, notes=["Mine."])
    assert as_dict(spikes) == {"6": [1, 2, 3], "b": []}
    assert spikes.notes == (
        "Mine.",
        "Sorted 1 unsorted spike time: 1 in unit 6.",
        "Dropped 2 duplicate spike times: 2 in unit 6.",
    )
    with pytest.raises(RnnmemError, match="Unit a has 1 NaN"):
        SpikeTrains.of({"a": [1, np.nan]})
    with pytest.raises(RnnmemError, match="do not increase"):
        SpikeTrains(("a",), (np.ones(2),))


def test_epochs(saved):
    expected = [[0, 10], [10, 30]]
    assert read_epochs([[10, 30], [0, 10]]).tolist() == expected
    assert read_epochs(np.array([0, 10])).tolist() == expected[:1]
    for text in ("10,30\n0,10\n", "label;End;start_time\na;10,0;0\nb;30;10\n"):
        assert read_epochs(saved(text)).tolist() == expected


@pytest.mark.parametrize(
    ("epochs", "message"),
    [
        ([], "pairs"),
        ([[0, np.nan]], "pairs"),
        ([1, 1], "empty or reversed"),
        ([[4, 9], [0, 5]], r"\[4,9\] overlaps \[0,5\]"),
        ("0,1\n5,4\n", "line 2: .* reversed"),
        ("onset,duration\n0,5\n", "start,stop"),
        ("start_ms,stop_ms\n0,5\n", "takes seconds"),
    ],
)
def test_bad_epochs(saved, epochs, message):
    with pytest.raises(RnnmemError, match=message):
        read_epochs(saved(epochs) if isinstance(epochs, str) else epochs)
