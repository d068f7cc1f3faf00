"""A Kilosort or Phy folder."""

import math
import re
from functools import partial
from pathlib import Path

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.array_files import load_npy
from rnnmem.recordings.column_names import columns_named, describe_columns
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.stored import BYTES_PER_SPIKE, Spikes, StoredArray, spike_table
from rnnmem.recordings.table import read_table
from rnnmem.recordings.table_values import labels_in
from rnnmem.recordings.text import read_text
from rnnmem.recordings.timing import Tick, UnknownTick

TIMES = "spike_times.npy"
# In both, what Phy has curated comes before what Kilosort left.
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
VERDICTS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_KSLabel.tsv")
VERDICT = "group|ks ?label"
# params.py is Python, but running it would run whatever it holds.
SAMPLE_RATE = re.compile(
    r"^sample_rate\s*=\s*(?:[\w.]+\()?(\d+\.?\d*(?:[eE][-+]?\d+)?)\)?\s*;?\s*(?:#.*)?$",
    re.MULTILINE,
)


def open_folder(folder: Path, memory_limit: float) -> StoredArray:
    samples = load_npy(folder / TIMES)
    require_memory(
        BYTES_PER_SPIKE * samples.size, memory_limit, f"Reading {folder}", "Save fewer clusters"
    )
    return spike_table("", samples.shape[:1], partial(_read, folder))


def _read(folder: Path, tick: Tick) -> Spikes:
    source = next((name for name in CLUSTERS if (folder / name).exists()), CLUSTERS[0])
    samples, clusters = (_whole_numbers(folder / name) for name in (TIMES, source))
    if len(samples) != len(clusters) or not len(samples):
        raise RnnmemError(
            f"In {folder}, {TIMES} has {len(samples)} spikes and {source} {len(clusters)}. "
            "Copy both from the same sorting."
        )
    tick = _clock(folder, tick)
    order = np.argsort(clusters, kind="stable")
    ids, firsts = np.unique(clusters[order], return_index=True)
    trains = np.split(tick.to_seconds(samples[order]), firsts[1:])
    notes = [
        f"Read {len(samples)} spikes of {len(ids)} clusters from {folder / source}, at "
        f"{1 / (tick.seconds or 1):.10g} samples a second."
    ]
    verdicts = _verdicts(folder)
    units = list(map(str, ids.tolist()))
    return Spikes(
        dict(zip(units, trains, strict=True)), notes, [verdicts.get(unit, "") for unit in units]
    )


def _whole_numbers(path: Path) -> np.ndarray:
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
    if not rates or not (rate := float(rates[-1])):
        if given.seconds is None:
            raise UnknownTick(
                f"{folder} has its times in samples, and no params.py with a plain sample_rate. "
                "Give the rate: for 30 kHz, data.sample_rate=30000."
            )
        return given
    if given.seconds is not None and not math.isclose(given.seconds * rate, 1, rel_tol=1e-3):
        raise RnnmemError(
            f"{params} says sample_rate = {rate:.10g}, but {given.override(given.seconds)}. "
            "Leave that out, or correct the file."
        )
    return Tick(rate=rate)


def _verdicts(folder: Path) -> dict[str, str]:
    for path in filter(Path.exists, (folder / name for name in VERDICTS)):
        # Until a cluster is marked, Phy writes the header alone.
        if not re.search(r"\d", read_text(path, "data.path")[0]):
            continue
        table = read_table(path)
        ids, verdicts = columns_named(table, "(cluster )?id"), columns_named(table, VERDICT)
        if not ids or not verdicts:
            raise RnnmemError(
                f"{path} has {describe_columns(table)}, but needs cluster_id and group. Save it "
                "again from Phy, or remove it."
            )
        words = map(str.lower, table.cells[:, verdicts[0]])
        return dict(zip(labels_in(table, ids[0]), words, strict=True))
    return {}
