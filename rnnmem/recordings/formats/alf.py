"""ALF folders, as the International Brain Laboratory keeps them: `object.attribute.npy`."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import SPECIFIC, File, kilosort, open_source, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.numpy_files import load_npy, open_npy
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.wording import Doubt, listed

# A namespace, the object and attribute, and any further parts, such as a UUID.
NAME = re.compile(r"(?:_[^\W_]+_)?(\w+\.\w+)((?:\.[\w-]+)*)\.(?:npy|pqt|csv)")
TIMES, CLUSTERS = "spikes.times", "spikes.clusters"
PHY_MARKS = {0: "noise", 1: "mua", 2: "good", 3: "unsorted"}
Datasets = dict[str, list[Path]]


@reads_files(SPECIFIC)
def read_alf(file: File) -> Contents | None:
    """Each sorting, of a probe or by another sorter, is named after its subfolder."""
    root, named = file.path, NAME.fullmatch(file.path.name)
    if file.head and named and named[1] == TIMES:
        root = root.parent
        found = {"": _datasets(root, ending=named[2]) | {TIMES: [file.path]}}
    elif file.head or (root / kilosort.TIMES).exists():
        return None
    else:
        root = root / "alf" if (root / "alf").is_dir() else root
        found = {"": _datasets(root)}
        if TIMES not in found[""]:
            inner = "*" if re.match("alf|probe", root.resolve().name) else "probe*"
            folders = sorted([*root.glob(inner), *root.glob(f"{inner}/*")])
            names = (folder.relative_to(root).as_posix() for folder in folders)
            found = {name: _datasets(root / name) for name in names if "#" not in name}
    arrays = [
        kilosort.sorting(file, name, load_npy(own[TIMES][0]).size, partial(_spikes, own))
        for name, own in found.items()
        if TIMES in own and CLUSTERS in own
    ]
    if not arrays:
        return None
    contents = Contents("ALF", file.path, arrays)
    for folder in (root, *(own for own in root.resolve().parents[:3] if own.name == "alf")):
        if trials := {n: own for n, own in _datasets(folder).items() if n.startswith("trials.")}:
            contents.trial_tables.setdefault("trials", partial(_trials, trials, folder))
    return contents


def _datasets(folder: Path, ending: str | None = None) -> Datasets:
    """The files of each in its last revision, or those that go with a file of this ending."""
    datasets: Datasets = {}
    for revision in (folder, *sorted(folder.glob("#*#") if ending is None else ())):
        files: Datasets = {}
        for path in sorted(revision.glob("*")):
            if match := NAME.fullmatch(path.name):
                files.setdefault(match[1], []).append(path)
        for name, paths in files.items():
            datasets[name] = [own for own in paths if ending and own.stem.endswith(ending)] or paths
    return datasets


def _only(paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise RnnmemError(
            f"{paths[0].parent} has {listed([own.name for own in paths])}, of which one is needed. "
            "Name the file of spike times with data.path=, or move the others away."
        )
    return paths[0]


def _spikes(datasets: Datasets, tick: Tick) -> Spikes:
    paths = _only(datasets[TIMES]), _only(datasets[CLUSTERS])
    tick = tick.checked_against(1, f"{paths[0]} has its times in seconds")
    times = tick.to_seconds(load_npy(paths[0]).ravel())
    trains = kilosort.by_cluster(times, kilosort.whole_numbers(paths[1]), paths)
    notes = [f"Read {len(times)} spikes of {len(trains)} clusters from {paths[0]}."]
    try:
        verdicts = _verdicts(datasets) or kilosort.verdicts_in(paths[0].with_name(kilosort.LABELS))
    except RnnmemError as error:  # such as a missing library, which the spikes do not need
        verdicts = {}
        notes.append(Doubt(f"The clusters' labels were not read. {error}"))
    words = [verdicts.get(unit, "") for unit in trains]
    if verdicts:
        notes.append(f"{words.count('good')} are labelled good; data.units=good keeps only those.")
    return Spikes(trains, notes, words)


def _verdicts(datasets: Datasets) -> dict[str, str]:
    """A cluster's id is its row. IBL's label is the share of its checks that were passed."""
    if marks := datasets.get("clusters._phy_annotation"):
        return {str(i): PHY_MARKS.get(n, "") for i, n in enumerate(load_npy(_only(marks)).flat)}
    metrics = datasets.get("clusters.metrics")
    columns = {own.name: own for own in _columns(_only(metrics))} if metrics else {}
    if "label" not in columns:
        return {}
    shares = columns["label"].values
    ids = columns["cluster_id"].labels if "cluster_id" in columns else range(len(shares))
    return {str(unit): "good" * bool(share == 1) for unit, share in zip(ids, shares, strict=True)}


def _trials(datasets: Datasets, folder: Path) -> Table:
    """Attributes of two columns are named as in IBL's own table: intervals_0, intervals_1."""
    columns: dict[str, Column] = {}
    for name, paths in sorted(datasets.items(), key=lambda own: own[0] == "trials.table"):
        path, name = _only(paths), name.removeprefix("trials.")
        if path.suffix != ".npy":
            columns |= {own.name: own for own in _columns(path)}
        elif not (array := open_npy(path)).refusal and len(array.shape) in (1, 2) and array.size:
            values = load_npy(path).reshape(array.shape[0], -1).T
            names = [f"{name}_{i}" for i in range(len(values))] if len(values) > 1 else [name]
            columns |= {n: Column.of(n, own) for n, own in zip(names, values, strict=True)}
    if len(lengths := {len(own.values): name for name, own in columns.items()}) != 1:
        counts = listed([f"{name} has {length}" for length, name in lengths.items()])
        raise RnnmemError(
            f"The trials in {folder} need one number of rows, but {counts or 'none has any'}. "
            "Copy them from one session, or give a table with data.trials=."
        )
    return Table(f"the trials in {folder}", tuple(columns.values()))


def _columns(path: Path) -> tuple[Column, ...]:
    with ExitStack() as files:
        contents = open_source(path, DataSettings.of(), files)
        table = contents.only(contents.arrays()).table
        return table().columns if table else ()
