"""Neurosuite's text files: for each shank, spike times in samples (.res) and clusters (.clu)."""

import re
import warnings
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import File, reads_files
from rnnmem.recordings.formats.contents import Contents, explaining_failure
from rnnmem.recordings.formats.kilosort import by_cluster, sorting
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.wording import counted

NAME = re.compile(r"([^.].*)\.(?:(?:res|clu)\.(\d+)|(\d+)\.(?:res|clu))")
NOISE = ("0", "1")  # Klusters keeps them for artefacts, and for spikes that were not sorted
Shanks = dict[int, tuple[Path, Path]]  # .res and .clu


@reads_files()
def read_neurosuite(file: File) -> Contents | None:
    """A folder gives all shanks of each session in it, and a file its own."""
    sessions: dict[str, Shanks] = {}
    for path in [file.path] if file.head else sorted(file.path.iterdir()):
        if match := NAME.fullmatch(path.name):
            base, ending = match[1], path.name[match.end(1) :]
            res, clu = (path.with_name(base + re.sub("res|clu", n, ending)) for n in ("res", "clu"))
            if clu.exists():  # a shank without one was not sorted
                sessions.setdefault(base, {})[int(match[2] or match[3])] = res, clu
    arrays = []
    for base, shanks in sessions.items():
        n_spikes = sum(len(clu.read_bytes().strip().split(b"\n")) - 1 for _, clu in shanks.values())
        arrays.append(sorting(file, base, n_spikes, partial(_read, base, shanks)))
    return Contents("Neurosuite", file.path, arrays) if arrays else None


def _read(base: str, shanks: Shanks, tick: Tick) -> Spikes:
    session = shanks[min(shanks)][0].with_name(base)
    tick = _clock(session.with_name(f"{base}.xml"), tick)
    trains: dict[str, np.ndarray] = {}
    for shank, paths in sorted(shanks.items()):
        samples, clusters = map(_numbers, paths)
        if len(samples) or len(clusters) > 1:  # the first line counts the clusters
            own = by_cluster(tick.to_seconds(samples), clusters[1:].astype(np.int64), paths)
            trains |= {f"{shank}:" * (len(shanks) > 1) + unit: own[unit] for unit in own}
    if not trains:
        raise RnnmemError(f"The .res files of {session} hold no spikes. Check data.path=.")
    note = (
        f"Read {sum(map(len, trains.values()))} spikes of {len(trains)} clusters on "
        f"{counted(len(shanks), 'shank')} of {session}, at {1 / (tick.seconds or 1):.10g} samples "
        "a second. Clusters 0 and 1 count as noise."
    )
    return Spikes(trains, [note], ["noise" * (unit.split(":")[-1] in NOISE) for unit in trains])


def _numbers(path: Path) -> np.ndarray:
    with explaining_failure(path), warnings.catch_warnings(action="ignore"):  # of an empty file
        return np.loadtxt(path, ndmin=1, usecols=0)


def _clock(xml: Path, given: Tick) -> Tick:
    with explaining_failure(xml):
        stated = xml.exists() and ElementTree.parse(xml).findtext("acquisitionSystem/samplingRate")
        if stated and (rate := float(stated)) > 0:
            return given.checked_against(rate, f"{xml} gives a samplingRate of {rate:.10g}")
    unknown = f"Neurosuite's times are in samples, and there is no {xml} with their samplingRate"
    return given.checked_against(None, unknown)
