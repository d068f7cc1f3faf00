"""The elements of a cell array or a struct array, as one array."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rnnmem.recordings.formats.stored import Part, Region, StoredArray


def stack(name: str, parts: Sequence[Part]) -> StoredArray:
    """The container's axes, less those of length 1, then the elements', padded with NaN."""
    filled = [part for part in parts if math.prod(part.array.shape)]
    if not filled:
        return StoredArray(name, (0, 0), np.empty((0, 0)).__getitem__, "is empty.")
    depths = {len(part.place) for part in filled}
    parts = [part for part in parts if len(part.place) == max(depths)]
    lengths = np.max([part.place for part in parts], axis=0) + 1
    long = np.flatnonzero(lengths > 1).tolist()
    if len(depths) == 1 and not long:
        return replace(filled[0].array, name=name)
    outer = tuple(lengths[long].tolist())
    pick = "Choose an element as MATLAB does, such as data.key='name{1}'."
    if len(depths) > 1:
        return replace(filled[0].array, name=name, shape=outer, refusal=f"is mixed. {pick}")

    parts = [Part(tuple(index[axis] for axis in long), array) for index, array in parts]
    ndim = max(len(part.array.shape) for part in filled)
    # MATLAB drops trailing axes of length 1.
    shapes = np.array([(*part.array.shape, *[1] * ndim)[:ndim] for part in filled])
    shape = (*outer, *shapes.max(axis=0).tolist())
    refusal = next((part.array.refusal for part in filled if part.array.refusal), None)
    if refusal and not all(part.array.refusal for part in filled):
        refusal = f"holds both numbers and other things. {pick}"

    def read(region: Region) -> NDArray[np.float64]:
        spans = [range(length)[each] for length, each in zip(shape, region, strict=True)]
        values = np.full([len(span) for span in spans], np.nan)
        for index, array in parts:
            own = [
                range(span.start, min(span.stop, length))
                for span, length in zip(
                    spans[len(outer) :], (*array.shape, *[1] * ndim), strict=False
                )
            ]
            if all(own) and all(i in span for i, span in zip(index, spans, strict=False)):
                place = tuple(i - span.start for i, span in zip(index, spans, strict=False))
                block = array.read(tuple(slice(s.start, s.stop) for s in own[: len(array.shape)]))
                target = values[place][tuple(slice(len(span)) for span in own)]
                target[...] = np.reshape(block, target.shape)
        return values

    def read_text() -> list[str]:
        texts = {index: "".join(array.text()) for index, array in parts if array.text}
        return [texts.get(index, "") for index in np.ndindex(outer)]

    return StoredArray(
        name,
        shape,
        read,
        refusal,
        text=read_text if all(part.array.text for part in filled) else None,
        parts=tuple(parts),
        ragged=tuple((len(outer) + np.flatnonzero(np.ptp(shapes, axis=0))).tolist()),
    )
