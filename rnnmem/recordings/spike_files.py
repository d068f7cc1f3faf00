"""From files of any format to `SpikeTrains`."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings import kilosort
from rnnmem.recordings.epochs import Epochs, read_epochs
from rnnmem.recordings.formats import format_of, list_arrays, open_array
from rnnmem.recordings.memory import DEFAULT_LIMIT, require_memory
from rnnmem.recordings.paths import FilePath, checked_paths, distinct_stems
from rnnmem.recordings.request import Request
from rnnmem.recordings.spike_arrays import read_array
from rnnmem.recordings.spike_text import read_text_spikes
from rnnmem.recordings.spike_trains import SpikeTrains
from rnnmem.recordings.stored import BYTES_PER_SPIKE, Spikes
from rnnmem.recordings.timing import Tick, is_finite_number
from rnnmem.recordings.units import UnitChoice, choose_units


def read_spikes(
    path: FilePath | Sequence[FilePath],
    *,
    key: str | None = None,
    dt: float | None = None,
    sample_rate: float | None = None,
    units: UnitChoice = None,
    epochs: Epochs | None = None,
    memory_limit: float = DEFAULT_LIMIT,
) -> SpikeTrains:
    """Read spike times from text, MAT, NWB or NumPy files, or from Kilosort and Phy folders.

    Args:
        path: A file or folder, or a list of them, whose units are pooled.
        key: The column or variable of times, where the file leaves doubt.
        dt: Seconds per tick, for times that are not in seconds: 0.001 for milliseconds.
        sample_rate: The same as ticks per second. Give at most one of the two.
        units: Ids, ranges of them such as "0-49", a sorter's verdict such as "good", or "all".
        epochs: Periods outside which spikes are dropped, as `read_epochs` takes them.
        memory_limit: The GB that reading may take.
    """
    paths = checked_paths(path, example="spikes.txt")
    request = Request(key=key, sample_rate=sample_rate, memory_limit=memory_limit)
    if dt is not None:
        request.refuse(["sample_rate"], "data.dt gives the seconds per tick")
        if not (is_finite_number(dt) and dt > 0):
            raise RnnmemError(
                f"data.dt must be a positive number of seconds per tick; got {dt!r}. "
                "For milliseconds, give data.dt=0.001."
            )
    spikes = load_spikes(paths, request, Tick(dt, sample_rate, prefers_dt=True))
    if spikes.observed and epochs is None:
        spikes.notes.append(
            "The file says when each unit was observed (obs_intervals). To keep intervals from "
            "spanning the gaps, give data.epochs=."
        )
    trains = chosen_trains(spikes, units, ", ".join(map(str, paths)))
    if epochs is None:
        return trains
    edges = read_epochs(epochs).ravel()
    inside = [times[edges.searchsorted(times, side="right") % 2 == 1] for times in trains.times]
    return replace(trains, times=tuple(inside))


def chosen_trains(spikes: Spikes, units: UnitChoice, label: str) -> SpikeTrains:
    ids = list(spikes.trains)
    kept, notes = choose_units(ids, spikes.verdicts, units, label)
    try:
        return SpikeTrains.of({ids[i]: spikes.trains[ids[i]] for i in kept}, spikes.notes + notes)
    except RnnmemError as error:
        raise RnnmemError(f"In {label}: {error}") from None


def load_spikes(paths: list[Path], request: Request, tick: Tick) -> Spikes:
    """The units of all the files together."""
    if not paths or len({each.resolve() for each in paths}) < len(paths):
        raise RnnmemError("data.path must list one or more files, each once: data.path=[a,b].")
    stems, request = distinct_stems(paths), replace(request, kind="spikes")
    files = [_load(path, stem, request, tick) for path, stem in zip(paths, stems, strict=True)]
    notes = [note for file in files for note in file.notes]
    clash = max(Counter(unit for file in files for unit in file.trains).values()) > 1
    if clash:
        notes.append("The files share unit ids, so each id was prefixed with its file's name.")
    trains: dict[str, np.ndarray] = {}
    observed: dict[str, np.ndarray] = {}
    verdicts: list[str] = []
    for stem, file in zip(stems, files, strict=True):
        prefix = f"{stem}:" * clash
        trains |= {prefix + unit: times for unit, times in file.trains.items()}
        observed |= {prefix + unit: periods for unit, periods in (file.observed or {}).items()}
        verdicts += file.verdicts or [""] * len(file.trains)
    return Spikes(trains, notes, verdicts, observed)


def _load(path: Path, stem: str, request: Request, tick: Tick) -> Spikes:
    if path.name == kilosort.TIMES and any(path.with_name(n).exists() for n in kilosort.CLUSTERS):
        path = path.parent  # by itself, it would merge all clusters into one unit
    if format_of(path) == "text":
        return read_text_spikes(path, stem, request.key, tick, request.memory_limit)
    with ExitStack() as files:
        array = open_array(path, request, files)
        if array.spikes:
            return array.spikes(tick)
        n_spikes = sum(prod(part.array.shape) for part in array.parts) or prod(array.shape)
        what = f"Reading {array.label(path)}"
        require_memory(BYTES_PER_SPIKE * n_spikes, request.memory_limit, what, "Check data.key=")
        return read_array(array, list_arrays(path, replace(request, key=None), files), path, tick)
