"""suite2p's folder, whose frame rate is in a pickle that stays unread, and its Fall.mat."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import File, annotates, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.numpy_files import load_npy
from rnnmem.recordings.formats.stored import Region, StoredArray, cell_verdicts, in_memory
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.wording import counted, listed

NEUROPIL = 0.7  # suite2p's own default
TRACES = ("F", "spks", "Fneu", "F_chan2")
ACCEPTED = "accepted_cells"  # what is read when no key is given


@reads_files()
def read_suite2p(file: File) -> Contents | None:
    folder, settings = file.path, file.settings
    patterns = ("F.npy", "plane*/F.npy", "suite2p/plane*/F.npy")
    if not (found := next(filter(None, (sorted(folder.glob(own)) for own in patterns)), None)):
        return None
    plane, *others = (each.parent for each in found)
    if others:
        names = [each.name for each in (plane, *others, *plane.parent.glob("combined"))]
        raise RnnmemError(
            f"{folder} has several planes: {listed(names)}. Name one, as in data.path={plane}."
        )
    names, keys = [n for n in TRACES if (plane / f"{n}.npy").exists()], settings.key_names or ["F"]
    if absent := [key for key in keys if key not in names]:
        raise RnnmemError(f"{plane} has no traces {absent[0]!r}. data.key= takes {listed(names)}.")

    def load(name: str) -> StoredArray:
        return in_memory(name, load_npy(plane / f"{name}.npy"))

    share = NEUROPIL if settings.neuropil is None else settings.neuropil
    arrays = [_traces(key, load, share, settings, plane) for key in keys]
    return Contents("suite2p", folder, arrays)


@annotates()
def annotate_fall(contents: Contents, settings: DataSettings) -> None:
    """Traces that are named come whole, like any other variable of a MAT file."""
    if not (contents.format.startswith("MAT") and (is_cell := contents.get("iscell"))):
        return
    stored = {own.name: own for own in contents.arrays(TRACES) if not own.refusal}
    shape = stored["F"].shape if "F" in stored else ()
    stored = {name: own for name, own in stored.items() if own.shape == shape}
    if "Fneu" not in stored or len(shape) != 2 or is_cell.refusal or is_cell.shape[0] != shape[0]:
        return
    contents.format = f"suite2p, {contents.format}"
    dt, load = interval_at(contents, "ops.fs"), {**stored, "iscell": is_cell}.__getitem__
    for name in stored.keys() & settings.key_names:
        array = _traces(name, load, settings.neuropil or 0, settings, contents.label)
        contents.add(
            replace(array, dt=dt, keeps_all=True, clock_is_assumed=True, axes_are_assumed=True)
        )
    share = NEUROPIL if settings.neuropil is None else settings.neuropil
    contents.add(replace(_traces("F", load, share, settings, contents.label), name=ACCEPTED, dt=dt))
    contents.preferred = [ACCEPTED]


def interval_at(contents: Contents, name: str) -> float | None:
    """The seconds per sample, if there is a rate of that name."""
    array = contents.get(name)
    rate = array.column().values[0] if array and not array.refusal and array.size == 1 else 0
    return 1 / float(rate) if 0 < rate < np.inf else None


def _traces(
    name: str,
    load: Callable[[str], StoredArray],
    share: float,
    settings: DataSettings,
    place: Path | str,
) -> StoredArray:
    """With the verdicts, without padding and, if they are F, less a share of the neuropil."""
    traces, is_cell = load(name), load("iscell")
    same_run = "Copy them from the same run of suite2p"
    if len(traces.shape) != 2 or is_cell.shape[:1] != traces.shape[:1]:
        raise RnnmemError(
            f"In {place}, {name} has shape {traces.shape} and iscell {is_cell.shape}, but both "
            f"need a row for each ROI. {same_run}."
        )
    if name != "F":
        settings.refuse(["neuropil"], "Neuropil is subtracted only from F")
    neuropil = load("Fneu") if name == "F" and share else None
    if neuropil and neuropil.shape != traces.shape:
        raise RnnmemError(
            f"In {place}, F has shape {traces.shape}, but Fneu {neuropil.shape}. {same_run}, or "
            "give data.neuropil=0."
        )
    (n_rois, n_stored), notes = traces.shape, []
    n_frames = n_stored - _padding(load("F"), settings.memory_limit)
    if neuropil:
        notes.append(f"Subtracted {share:g} times the neuropil.")
    if n_frames < n_stored:
        notes.append(
            f"Left out the last {counted(n_stored - n_frames, 'frame')}, where suite2p pads the "
            "shorter planes with zeros."
        )

    def read(region: Region) -> np.ndarray:
        region = region[0], slice(*region[1].indices(n_frames))
        values = np.asarray(traces.read(region))
        return values - share * np.asarray(neuropil.read(region), float) if neuropil else values

    return StoredArray(
        name,
        (n_rois, n_frames),
        read,
        bytes_at_once=traces.bytes_at_once * (2 if neuropil else 1),
        axes=("unit", "time"),
        unit_axis=0,
        # A second column, where there is one, is the classifier's probability.
        verdicts=cell_verdicts(np.reshape(is_cell.read_all(), (n_rois, -1))[:, 0]),
        is_deconvolved=name == "spks",
        notes=tuple(notes),
    )


def _padding(raw: StoredArray, memory_limit: float) -> int:
    """The most zeros that end a trace with no others. Measured light is never exactly zero."""
    if raw.bytes_at_once > 1e9 * memory_limit:  # which will be refused
        return 0
    n_padded = 0
    for roi in np.flatnonzero(np.equal(raw.read((slice(None), slice(-1, None))), 0)):
        is_zero = np.ravel(raw.read((slice(roi, roi + 1), slice(None)))) == 0
        if not is_zero[0] and is_zero[is_zero.argmax() :].all():
            n_padded = max(n_padded, int(is_zero.sum()))
    return n_padded
