"""A Kilosort or Phy folder."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import SPECIFIC, File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.numpy_files import load_npy
from rnnmem.recordings.formats.spikes import BYTES_PER_SPIKE, Spikes, Tick, rows_by_id
from rnnmem.recordings.formats.stored import StoredArray
from rnnmem.recordings.formats.text import read_table
from rnnmem.recordings.formats.text.decoding import read_text
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.wording import counted, listed

TIMES = "spike_times.npy"
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")  # Phy's curation comes first
MARKS, LABELS = ("cluster_group.tsv", "cluster_groups.csv"), "cluster_KSLabel.tsv"
# params.py is Python, but running it would run whatever it holds.
SAMPLE_RATE = re.compile(
    r"^sample_rate\s*=\s*(?:[\w.]+\()?(\d+\.?\d*(?:[eE][-+]?\d+)?)\)?\s*;?\s*(?:#.*)?$",
    re.MULTILINE,
)


@reads_files(SPECIFIC)
def read_kilosort(file: File) -> Contents | None:
    folder = file.path
    if folder.name == TIMES and any(folder.with_name(name).exists() for name in CLUSTERS):
        folder = folder.parent  # by itself, it would merge all clusters into one unit
    if not (folder / TIMES).exists():
        return None
    array = sorting(file, "", load_npy(folder / TIMES).size, partial(_read, folder))
    return Contents("Kilosort", folder, [array])


def sorting(file: File, name: str, n_spikes: int, read: Callable[[Tick], Spikes]) -> StoredArray:
    """What any sorter found. Too many spikes are refused before they are read."""

    def checked(tick: Tick) -> Spikes:
        n_bytes, limit = BYTES_PER_SPIKE * n_spikes, file.settings.memory_limit
        require_memory(n_bytes, limit, f"Reading {file.path}", "Save fewer clusters")
        return read(tick)

    return StoredArray(name, (n_spikes,), spikes=checked)


def by_cluster(
    times: np.ndarray, clusters: np.ndarray, paths: tuple[Path, Path]
) -> dict[str, np.ndarray]:
    """The times of each cluster, in the order of their ids. `paths` are the files of the two."""
    if len(times) != len(clusters) or not len(times):
        raise RnnmemError(
            f"In {paths[0].parent}, {paths[0].name} has {len(times)} spikes and {paths[1].name} "
            f"{len(clusters)}. Copy both from the same sorting."
        )
    return {unit: times[rows] for unit, rows in rows_by_id(clusters, sort=True).items()}


def _read(folder: Path, tick: Tick) -> Spikes:
    source = next((name for name in CLUSTERS if (folder / name).exists()), CLUSTERS[0])
    paths = folder / TIMES, folder / source
    samples, clusters = map(whole_numbers, paths)
    trains, tick = by_cluster(samples, clusters, paths), _clock(folder, tick)
    notes = [
        f"Read {len(samples)} spikes of {len(trains)} clusters from {paths[1]}, at "
        f"{1 / (tick.seconds or 1):.10g} samples a second."
    ]
    marks = next(filter(None, (verdicts_in(folder / name) for name in MARKS)), {})
    unmarked = [unit for unit in trains if marks.get(unit, "") in ("", "unsorted")]
    labels = verdicts_in(folder / LABELS) if unmarked else {}
    labels = {unit: labels[unit] for unit in unmarked if labels.get(unit)}
    if marks and labels:
        notes.append(
            f"Kilosort's labels ({LABELS}) stand for the {counted(len(labels), 'cluster')} not "
            "marked in Phy."
        )
    return Spikes(
        {unit: tick.to_seconds(own) for unit, own in trains.items()},
        notes,
        [labels.get(unit) or marks.get(unit, "") for unit in trains],
    )


def whole_numbers(path: Path) -> np.ndarray:
    values = load_npy(path)
    if values.size != max(values.shape, default=0) or (values % 1).any():
        raise RnnmemError(
            f"{path}, of shape {values.shape}, must hold one whole number for each spike, as "
            "Kilosort writes it. Save other spikes as a table with the columns unit and time."
        )
    return values.ravel().astype(np.int64)


def _clock(folder: Path, given: Tick) -> Tick:
    params = folder / "params.py"
    rates = SAMPLE_RATE.findall(read_text(params, "data.path")[0]) if params.exists() else []
    if rates and (rate := float(rates[-1])):
        return given.checked_against(rate, f"{params} says sample_rate = {rate:.10g}")
    unknown = f"{folder} has its times in samples, and no params.py with a plain sample_rate"
    return given.checked_against(None, unknown)


def verdicts_in(path: Path) -> dict[str, str]:
    # Until a cluster is marked, Phy writes the header alone.
    if not (path.exists() and re.search(r"\d", read_text(path, "data.path")[0])):
        return {}
    table = read_table(path)
    ids, words = (
        [own for own in table.columns if re.fullmatch(name, own.name, re.IGNORECASE)]
        for name in ("(cluster.?)?id", "group|ks.?label")
    )
    if not ids or not words:
        names = listed([repr(own.name) for own in table.columns])
        raise RnnmemError(
            f"{path} has the columns {names}, but needs cluster_id and group. Save it again from "
            "Phy, or remove it."
        )
    return dict(zip(ids[0].labels, map(str.lower, words[0].cells), strict=True))
