"""What an experiment hands back."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from torch import nn


class Number(NamedTuple):
    key: str
    value: float
    meaning: str
    paper: str = ""


class Plot(NamedTuple):
    name: str
    figure: Figure
    caption: str


@dataclass(repr=False)
class Result:
    numbers: list[Number]
    plots: list[Plot] = field(default_factory=list)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    other_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file stem
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    model: nn.Module | None = None
    is_partial: bool = False  # one job of a sweep, which leaves the outputs to the last
    folder: Path | None = None
    summary: list[str] = field(default_factory=list)  # the sentences that open the report
    doubts: list[str] = field(default_factory=list)  # the warnings about the data, which head it

    @property
    def metrics(self) -> dict[str, float | None]:
        """The headline numbers. One that is undefined is None."""
        values = {number.key: np.asarray(number.value).item() for number in self.numbers}
        return {key: value if math.isfinite(value) else None for key, value in values.items()}

    @property
    def figures(self) -> dict[str, Figure]:
        return {plot.name: plot.figure for plot in self.plots}

    def __repr__(self) -> str:
        return f"{type(self).__name__}(metrics={self.metrics}, folder={self.folder!r})"


def show(value: float | None) -> str:
    if value is None:
        return "undefined"
    return str(value) if isinstance(value, int) else f"{value:.4g}"
