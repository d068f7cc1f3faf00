"""What all figures share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rnnmem.plots.fonts import as_png

# Okabe & Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#777777"


class NotebookFigure(Figure):
    """Jupyter shows a plain Figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return as_png(self)[0]


def grid(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.4, 3.2), **sharing: bool
) -> tuple[Figure, np.ndarray]:
    """A figure outside pyplot's global state, with axes (row, column) of `size` inches each."""
    figure = NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)  # type: ignore[call-overload]
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def panels(
    count: int,
    xlabel: str,
    ylabel: str,
    columns: int = 4,
    size: tuple[float, float] = (2.5, 2.1),
    **sharing: bool,
) -> tuple[Figure, list[Axes]]:
    """`count` alike panels, in rows, under one pair of labels."""
    columns = min(count, columns)
    figure, axes = grid(-(-count // columns), columns, size, **sharing)
    for unused in range(count, axes.size):
        axes.flat[unused].remove()
        axes.flat[unused - columns].tick_params(labelbottom=True)
    figure.supxlabel(xlabel, fontsize=10)
    figure.supylabel(ylabel, fontsize=10)
    return figure, list(axes.flat[:count])


def title(panel: Axes, text: str) -> None:
    """Right above the panel. Without `y`, matplotlib measures every tick label to place it."""
    panel.set_title(text, fontsize=10, y=1)


def legend_above(figure: Figure, *axes: Axes, columns: int = 6) -> None:
    handles = [handle for panel in axes for handle in panel.get_legend_handles_labels()[0]]
    figure.legend(
        handles=handles, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )


def literal(name: str, width: int = 40) -> str:
    """A user's name as a label: shortened in the middle, and never read as mathematics."""
    if len(name) > width:
        name = f"{name[: width // 2 - 1]}…{name[-(width // 2) :]}"
    return name.replace("$", r"\$")


def named(kind: str, name: str, width: int) -> str:
    """`literal`, with a word for what a bare number counts."""
    return f"{kind} {name}" if name.isdigit() else literal(name, width)


def score_label(key: str) -> str:
    words = [{"rms": "RMS", "pvar": "pVar"}.get(word, word) for word in key.split("_")]
    label = " ".join(words)
    return label if words[0] == "pVar" else label[:1].upper() + label[1:]


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
