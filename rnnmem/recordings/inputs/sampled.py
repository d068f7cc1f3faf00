"""A value at each sample, cut and ordered as the recording was."""

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.inputs.channels import Channel, Values, encode, is_present
from rnnmem.recordings.inputs.entry import Entry
from rnnmem.recordings.inputs.runs import Runs
from rnnmem.recordings.inputs.sample_files import Samples
from rnnmem.recordings.memory import require_memory


def sampled_channels(samples: Samples, entry: Entry, runs: Runs, notes: list[str]) -> list[Channel]:
    label = samples.label
    count, length = next((own.shape for own in samples.series.values()), (0, 0))
    if length not in runs.lengths or not (count == 1 or runs.fits(count)):
        raise _wrong_shape(samples, runs)
    n_bytes = 16 * len(samples.series) * len(runs) * runs.n_times
    require_memory(n_bytes, runs.recording.memory_limit, f"Making inputs of {label}")
    notes.append(f"Read inputs from {label}, shape {samples.shape}.")
    rows = np.zeros(len(runs), int) if count == 1 else runs.rows(count, label, notes)
    columns = _kept_samples(length, label, runs, notes)
    index, is_recorded = (rows[:, None], columns), columns >= 0
    if samples.stamps is not None:
        _check_times(samples.stamps[index], is_recorded, length != runs.n_times, label, runs)
    channels = []
    for name, series in samples.series.items():
        values = np.where(is_recorded, series[index], "" if series.dtype.kind == "U" else np.nan)
        if values.dtype.kind == "f" and entry.kind in (None, "number"):
            _check_gaps(values, is_recorded, f"{name} of {label}", runs)
        channels += encode(values, name, entry, notes, are_samples=True)
    return channels


def _kept_samples(length: int, label: str, runs: Runs, notes: list[str]) -> NDArray[np.int64]:
    """(run or 1, time) indices, with -1 where a trial reaches beyond the source."""
    kept, samples = np.arange(runs.n_times)[None], runs.origin.samples
    if samples is None or length != runs.origin.n_samples or (samples == kept).all():
        return kept
    if length == runs.n_times:
        raise RnnmemError(
            f"inputs: {label} has {length} samples, like both a trial and the whole recording. "
            "Change data.window, so that they can be told apart."
        )
    notes.append(f"Cut the {length} samples of {label} as the recording was cut.")
    return samples


def _check_times(
    stamps: NDArray[np.float64],
    is_recorded: NDArray[np.bool_],
    is_whole: bool,
    label: str,
    runs: Runs,
) -> None:
    events = runs.origin.events if is_whole else None
    zeros = np.zeros(len(runs)) if events is None else events
    expected = zeros[:, None] + runs.recording.times
    # Times may be rounded, or mark the middle of a sample.
    is_off = is_recorded & (np.abs(stamps - expected) > 0.9 * runs.recording.dt)
    if is_off.any():
        raise RnnmemError(
            f"inputs: {label} has the time {stamps[is_off][0]:g} s where the recording has "
            f"{expected[is_off][0]:g} s. Correct its times or, if its rows do match the "
            "recording's samples, remove them."
        )


def _check_gaps(values: Values, is_recorded: NDArray[np.bool_], label: str, runs: Runs) -> None:
    """An input may be missing only where the activity is, as after the end of a short trial."""
    is_gap, trials = is_recorded & ~is_present(values), runs.recording.trials
    if trials and is_gap.any():
        is_gap &= np.concatenate([~np.isnan(own).all(axis=2) for own in trials])
    if is_gap.any():
        run, time = np.argwhere(is_gap)[0]
        place = f" of row {runs.origin.rows[run]}, counting from 0" * (len(runs) > 1)
        raise RnnmemError(
            f"inputs: {label} is NaN or empty at {runs.recording.times[time]:g} s{place}. Fill "
            "it in, with 0 where there was no input."
        )


def _wrong_shape(samples: Samples, runs: Runs) -> RnnmemError:
    shape, time = samples.shape, runs.n_times
    expected = f"({time},) or ({time}, input)"
    if not runs.is_continuous:
        expected += (
            f" for the same input in every run, or (run, {time}, input) for its {runs.counted}"
        )
    whole = "".join(
        f" In place of {time}, the source's whole {length} samples will do."
        for length in runs.lengths - {time}
    )
    if len(shape) == 2 and shape[1] in runs.lengths and runs.fits(shape[0]):
        hint = "If it is (run, time), add a last axis of length 1; if (input, time), transpose it."
    elif len(shape) > 1 and shape[-1] in runs.lengths and shape[-2] not in runs.lengths:
        hint = "If time is its last axis, swap the last two."
    elif runs.fits(shape[0] if shape else 0) and len(shape) < 3:
        hint = "For one value in each run, give an entry with column or values, and a window."
    else:
        hint = f"The recording runs {runs.span}. For times of events, give an entry with events."
    return RnnmemError(
        f"inputs: {samples.label} has shape {shape}, but the recording needs {expected}.{whole} "
        f"{hint}"
    )
