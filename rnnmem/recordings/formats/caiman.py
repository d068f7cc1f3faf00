"""The HDF5 file that CaImAn's CNMF objects save."""

from dataclasses import replace

import numpy as np

from rnnmem.recordings.formats import annotates
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import last_name
from rnnmem.recordings.formats.suite2p import ACCEPTED, interval_at
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.wording import Doubt

TRACES = ("F_dff", "C", "S", "YrA", "R", "F_dff_dec", "S_dff")  # the first is the default


@annotates()
def annotate_caiman(contents: Contents, _: DataSettings) -> None:
    denoised = contents.format == "HDF5" and contents.get("estimates/C")
    if not denoised or denoised.refusal or len(denoised.shape) != 2:
        return
    contents.format = "CaImAn"
    verdicts, notes = _verdicts(contents, denoised.shape[0])
    # The movie is downsampled (tsub) only to find components; the traces have all its frames.
    dt = interval_at(contents, "params/data/fr")
    traces = [
        replace(array, axes=("unit", "time"), unit_axis=0, dt=dt, verdicts=verdicts, notes=notes)
        for array in contents.arrays(f"estimates/{name}" for name in TRACES)
        if array.shape == denoised.shape  # what was never computed is the text "NoneType"
    ]
    for array in traces:
        is_events = last_name(array.name).startswith("S")
        contents.add(
            replace(array, keeps_all=True, axes_are_assumed=True, is_deconvolved=is_events)
        )
    taken, *others = (array.name for array in traces)
    note = f"Took the traces in {taken}."
    if others:
        note += f" data.key= takes {', '.join(others)}, with all components."
    contents.add(replace(traces[0], name=ACCEPTED, notes=(note, *notes)))
    contents.preferred = [ACCEPTED]


def _verdicts(contents: Contents, count: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """And notes. There are none before the evaluation, or once the rejects were removed."""
    good, bad = (
        np.ravel(array.read_all()) if array and not array.refusal else np.empty(0)
        for array in (contents.get(f"estimates/idx_components{end}") for end in ("", "_bad"))
    )
    if len(good) == count or not len(good) + len(bad):
        return (), ()
    if max([*good, *bad]) >= count:
        stale = f"estimates/idx_components counts more than the {count} components that are left"
        return (), (Doubt(f"{stale}, so all were kept. Choose among them with data.units=."),)
    return tuple(np.where(np.isin(range(count), good), "accepted", "rejected").tolist()), ()
