"""What an array's axes mean, and the one place where they are rearranged."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError

AXES = ("condition", "trial", "time", "unit")


def axis_names(axes: str | Sequence[str] | None) -> tuple[str, ...]:
    """The names in "time,unit", "[time,unit]" or a sequence."""
    if axes is None:
        return ()
    if isinstance(axes, str) or not isinstance(axes, Iterable):
        axes = str(axes).strip("[] ").split(",")
    return tuple(str(name).strip() for name in axes)


def check_axes(names: tuple[str, ...], shape: tuple[int, ...], label: str) -> None:
    """Refuse names that do not describe activity of this shape."""
    if len(shape) < 2 or 0 in shape:
        raise RnnmemError(
            f"{label} has shape {shape}, but activity needs a time axis and a unit axis, and no "
            "empty one. Choose another array with data.key= or data.path=."
        )
    if problem := _problem_with(names, len(shape)):
        raise RnnmemError(
            f"{label} has shape {shape}, and {problem}. Name its {len(shape)} axes in order, from "
            f"{', '.join(AXES)}: for example {_examples(len(shape))}."
        )


def arrange(values: np.ndarray, axes: tuple[str, ...]) -> NDArray[np.float64]:
    """A float64 copy as (condition, trial, time, unit). The last condition axis varies fastest."""
    if "trial" not in axes:
        values, axes = values[np.newaxis], ("trial", *axes)
    order = sorted(range(len(axes)), key=lambda axis: AXES.index(axes[axis]))
    arranged = np.array(values.transpose(order), dtype=np.float64, order="C")
    return arranged.reshape(-1, *arranged.shape[-3:])


def _problem_with(names: tuple[str, ...], ndim: int) -> str | None:
    if not names:
        return "axes are never guessed"
    given = f"data.axes={','.join(names)}"
    for name in names:
        if name not in AXES:
            return f"{given} has the unknown axis {name!r}"
        if name != "condition" and names.count(name) > 1:
            return f"{given} repeats {name}, which only condition may do"
    if len(names) != ndim:
        return f"{given} names {len(names)} {'axis' if len(names) == 1 else 'axes'}"
    for name in ("time", "unit"):
        if name not in names:
            return f"{given} has no {name} axis"
    return None


def _examples(ndim: int) -> str:
    """Two orders, so that neither is taken for a reading of the file."""
    first = ["condition"] * (ndim - 2) + ["time", "unit"]
    second = (["unit", "time", "trial"] + ["condition"] * ndim)[:ndim]
    return f"data.axes={','.join(first)} or data.axes={','.join(second)}"
