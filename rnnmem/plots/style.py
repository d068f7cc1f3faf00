"""What all figures share."""

import numpy as np
from matplotlib.figure import Figure

# Okabe & Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#777777"


def grid(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.4, 3.2), **sharing: bool
) -> tuple[Figure, np.ndarray]:
    """A figure outside pyplot's global state, with axes (row, column) of `size` inches each."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)  # type: ignore[call-overload]
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(name: str, width: int = 40) -> str:
    """A user's name as a label: shortened in the middle, and never read as mathematics."""
    if len(name) > width:
        name = f"{name[: width // 2 - 1]}…{name[-(width // 2) :]}"
    return name.replace("$", r"\$")


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
