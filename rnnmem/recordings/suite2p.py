"""A suite2p folder. Its frame rate is in a pickle, ops.npy, which stays unread."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.array_files import load_npy, open_npy
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import Region, StoredArray
from rnnmem.recordings.units import NOT_CELL, listed

NEUROPIL = 0.7  # suite2p's own default


def planes(folder: Path) -> list[Path]:
    for pattern in ("F.npy", "plane*/F.npy", "suite2p/plane*/F.npy"):
        if found := sorted(folder.glob(pattern)):
            return [file.parent for file in found]
    return []


def open_folder(folder: Path, request: Request) -> list[StoredArray]:
    """F less its neuropil, or the traces that `request.key` names, such as spks."""
    plane, *others = planes(folder)
    if others:
        names = [each.name for each in (plane, *others, *plane.parent.glob("combined"))]
        raise RnnmemError(
            f"{folder} has several planes: {listed(names)}. Name one, as in data.path={plane}."
        )
    name = "F" if request.key is None else str(request.key)
    names = [each for each in ("F", "spks", "Fneu", "F_chan2") if (plane / f"{each}.npy").exists()]
    if name not in names:
        raise RnnmemError(f"{plane} has no traces {name!r}. data.key= takes {listed(names)}.")
    traces = load_npy(plane / f"{name}.npy")
    is_cell = load_npy(plane / "iscell.npy")
    if traces.ndim != 2 or is_cell.shape[:1] != traces.shape[:1]:
        raise RnnmemError(
            f"In {plane}, {name}.npy has shape {traces.shape} and iscell.npy {is_cell.shape}, but "
            "both need a row for each ROI. Copy them from the same run of suite2p."
        )
    array = replace(
        open_npy(plane / f"{name}.npy"),
        name=name,
        axes=("unit", "time"),
        verdicts=cell_verdicts(is_cell),
    )
    if name == "spks":
        request.refuse(["deconvolve"], f"spks in {plane} is already deconvolved")
    if name != "F":
        request.refuse(["neuropil"], "Neuropil is subtracted only from F")
        return [array]
    share = NEUROPIL if request.neuropil is None else request.neuropil
    if share == 0:
        return [array]
    neuropil = load_npy(plane / "Fneu.npy")
    if neuropil.shape != traces.shape:
        raise RnnmemError(
            f"In {plane}, F.npy has shape {traces.shape}, but Fneu.npy {neuropil.shape}. Copy them "
            "from the same run of suite2p, or give data.neuropil=0."
        )

    def read(region: Region) -> NDArray[np.float64]:
        return traces[region] - share * neuropil[region].astype(np.float64)

    return [replace(array, read=read, notes=(f"Subtracted {share:g} times the neuropil.",))]


def cell_verdicts(is_cell: np.ndarray) -> tuple[str, ...]:
    """A second column, where there is one, is the classifier's probability."""
    return tuple("cell" if own else NOT_CELL for own in is_cell.reshape(len(is_cell), -1)[:, 0])
