"""The units of several arrays or files, side by side."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import numbered
from rnnmem.recordings.formats.spikes import Spikes
from rnnmem.recordings.formats.stored import Region, StoredArray
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.real_arrays import as_real_array


def joined_activity(arrays: list[StoredArray], keys: list[str], label: str) -> StoredArray:
    first, axis = arrays[0], arrays[0].axes.index("unit")
    for key, other in zip(keys, arrays, strict=True):
        shapes = [np.delete(own.shape, own.axes.index("unit")).tolist() for own in (first, other)]
        if other.axes != first.axes or shapes[0] != shapes[1]:
            raise RnnmemError(
                f"Of {label}, {keys[0]} has shape {first.shape} and {key} {other.shape}. To be "
                "joined, they may differ only in their number of units. Check data.axes=."
            )
        if not _share_clock(first, other):
            raise RnnmemError(
                f"Of {label}, {keys[0]} and {key} were sampled at different times, and rnnmem does "
                "not resample. Join only what shares one clock."
            )
    counts = [array.shape[axis] for array in arrays]
    starts = np.cumsum([0, *counts]).tolist()

    def read(region: Region) -> np.ndarray:
        span, blocks = range(starts[-1])[region[axis]], []
        for array, start, count in zip(arrays, starts, counts, strict=False):
            if own := range(max(span.start - start, 0), min(span.stop - start, count)):
                inner = (*region[:axis], slice(own.start, own.stop), *region[axis + 1 :])
                blocks.append(as_real_array(array.read(inner), label))
        return np.concatenate(blocks, axis)

    units = [
        key if count == 1 and not array.units else f"{key}:{unit}"
        for array, key, count in zip(arrays, keys, counts, strict=True)
        for unit in array.units or numbered(count)
    ]
    verdicts = [v for own, n in zip(arrays, counts, strict=True) for v in own.verdicts or [""] * n]
    return replace(
        first,
        shape=(*first.shape[:axis], starts[-1], *first.shape[axis + 1 :]),
        read=read,
        bytes_at_once=sum(array.bytes_at_once for array in arrays),
        units=tuple(units),
        verdicts=tuple(verdicts),
        notes=tuple(note for array in arrays for note in array.notes),
    )


def _share_clock(one: StoredArray, other: StoredArray) -> bool:
    """To within half a sample, throughout."""
    if not any(own.dt or own.stamps for own in (one, other)):
        return True
    samples = np.arange(one.shape[one.axes.index("time")])
    times = [
        own.stamps() if own.stamps else own.start + (own.dt or math.nan) * samples
        for own in (one, other)
    ]
    return bool((np.abs(times[0] - times[1]) <= np.ptp(times[0]) / len(samples) / 2).all())


def _ids_of(trials: Table) -> tuple[tuple[str, ...], ...]:
    """Its columns up to that of the trials' numbers, which together tell them apart."""
    names = [column.name for column in trials.columns]
    n_keys = names.index("trial") + 1 if "trial" in names else len(names)
    return tuple(tuple(column.labels) for column in trials.columns[:n_keys])


def pooled_spikes(sources: list[Spikes], stems: list[str], label: str) -> Spikes:
    notes = [note for source in sources for note in source.notes]
    if clash := max(Counter(unit for own in sources for unit in own.trains).values()) > 1:
        notes.append("They share unit ids, so each id was prefixed with its source's name.")

    def merged(mappings: list) -> dict[str, np.ndarray]:
        return {
            f"{stem}:" * clash + unit: values
            for stem, mapping in zip(stems, mappings, strict=True)
            for unit, values in (mapping or {}).items()
        }

    runs = [source.runs for source in sources if source.runs]
    layouts = {(own.shape, own.table and _ids_of(own.table)) for own in runs}
    if runs and (len(runs) < len(sources) or len(layouts) > 1):
        raise RnnmemError(
            f"Of {label}, not all have the same trials. Put their spikes in one table, with the "
            "columns unit, trial and time."
        )
    pooled = Spikes(
        merged([own.trains for own in sources]),
        notes,
        [verdict for own in sources for verdict in own.verdicts or [""] * len(own.trains)],
        merged([own.observed for own in sources]),
    )
    if not runs:
        return pooled
    spans = np.concatenate([own.all_spans() for own in runs], axis=1)
    of_spikes = merged([own.of_spikes for own in runs])
    return pooled._replace(runs=runs[0]._replace(of_spikes=of_spikes, spans=spans))
