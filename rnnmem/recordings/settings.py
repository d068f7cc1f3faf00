"""The `data.*` settings. The readers' keywords and the files in conf/data follow from these."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from rnnmem.errors import RnnmemError
from rnnmem.recordings.memory import DEFAULT_LIMIT
from rnnmem.settings import Settings, checking

RATIO = re.compile(r"\s*(\d+\.?\d*)\s*/\s*(\d+\.?\d*)\s*")


def is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _number(what: str, example: str, allows_zero: bool = False, most: float = math.inf) -> Any:
    def check(given: Any, info: ValidationInfo) -> float:
        value = given
        if isinstance(given, str) and (ratio := RATIO.fullmatch(given)) and float(ratio[2]):
            value = float(ratio[1]) / float(ratio[2])
        if not (is_finite_number(value) and 0 <= value <= most and (value or allows_zero)):
            name = f"data.{info.field_name}"
            raise RnnmemError(f"{name} must be {what}; got {given!r}. {example.format(name)}")
        return float(value)

    return BeforeValidator(lambda given, info: given if given is None else check(given, info))


def _names(given: Any) -> Any:
    if given is None or isinstance(given, str):
        return given
    return list(map(str, given)) if isinstance(given, Iterable) else str(given)


def as_list(names: str | list[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def _name(given: Any) -> Any:
    return given if given is None else str(given)


def _edges(given: Any) -> Any:
    edges = list(given) if isinstance(given, Iterable) else []
    if given is not None and not (
        len(edges) == 2 and all(map(is_finite_number, edges)) and edges[0] < edges[1]
    ):
        raise RnnmemError(
            f"data.window must be [start,stop] in seconds, with start before stop; got {given!r}. "
            "From 0.5 s before an event to 1 s after it is data.window=[-0.5,1]."
        )
    return edges or None


Name = Annotated[str | None, BeforeValidator(_name)]
Names = Annotated[str | list[str] | None, BeforeValidator(_names)]
Window = Annotated[tuple[float, float] | None, BeforeValidator(_edges)]
Interval = Annotated[
    float | None, _number("a positive number of seconds per sample", "For 50 Hz, give {}=0.02.")
]
Rate = Annotated[float | None, _number("a positive number of Hz", "For 30 kHz, give {}=30000.")]
Width = Annotated[float, _number("a Gaussian SD in seconds", "For 50 ms, give {}=0.05.", True)]
Decay = Annotated[float | None, _number("a positive number of seconds", "For 700 ms: {}=0.7.")]
Share = Annotated[float | None, _number("from 0 to 2", "suite2p takes {}=0.7.", True, 2)]
Gigabytes = Annotated[float, _number("a positive number of GB", "The default is {}=8.")]


def _setting(meaning: str, default: Any = None) -> Any:
    return Field(default, description=meaning)


class SourceSettings(Settings):
    """Where the data are, and which units to keep."""

    path: Any = _setting("a file or folder, or a list with one for each condition")
    key: Names = _setting("the array, series or sheet inside it; a list joins their units")
    dt: Interval = _setting("s per sample, such as 0.02 or 1/30; for spikes, the width of a bin")
    sample_rate: Rate = _setting("Hz, of times that are not in seconds, or of frames")
    units: Names = _setting("ids, ranges such as 0-49, good, or all; by default all but rejects")
    unit_ids: Names = _setting("the columns or arrays that give each spike's unit, or name units")
    memory_limit: Gigabytes = _setting("GB, for reading and for any fit", DEFAULT_LIMIT)

    @classmethod
    def of(cls, **given: Any) -> Self:
        if unknown := given.keys() - cls.model_fields.keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        with checking("data"):
            return cls(**given)

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """A setting that would have no effect is a mistake, so it is never passed over."""
        for name in names:
            if getattr(self, name) is not None:
                raise RnnmemError(f"{reason}, so data.{name} does not apply. Leave it out.")


class DataSettings(SourceSettings):
    """How population activity is read, or made from spikes."""

    axes: Names = _setting("the array's axes in order, from condition, trial, time, unit")
    window: Window = _setting("[start, stop] in s, the stop left out; from the event, with align")
    smooth: Width = _setting("SD of a Gaussian, in s", 0.0)
    kind: Literal["activity", "spikes"] | None = _setting("spikes or activity, if there is doubt")
    trial_ids: Names = _setting("the columns or arrays that give each spike's or row's trial")
    trials: Any = _setting("a table with a row for each trial; by default the file's own")
    align: Name = _setting("its column of event times")
    condition: Names = _setting("its column, or columns, to group trials by")
    deconvolve: Literal["inverse", "oasis"] | None = _setting(
        "inverse or oasis, to turn fluorescence into rates"
    )
    tau: Decay = _setting("the indicator's decay time, in s")
    neuropil: Share = _setting("the share of suite2p's Fneu to subtract; 0.7 by default")

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if (self.deconvolve is None) != (self.tau is None):
            raise RnnmemError(
                "data.deconvolve and data.tau, the indicator's decay time in seconds, go together: "
                "for example data.deconvolve=inverse data.tau=0.7."
            )
        return self

    @property
    def key_names(self) -> list[str]:
        """Commas part them, but not those in MATLAB's subscripts, as in C{1,2}."""
        key = self.key or []
        return re.split(r"\s*,\s*(?![\d, ]+[)}])", key) if isinstance(key, str) else key

    @property
    def axis_names(self) -> tuple[str, ...]:
        names = self.axes.strip("[] ").split(",") if isinstance(self.axes, str) else self.axes
        return tuple(name.strip() for name in names or ())

    @property
    def condition_names(self) -> list[str]:
        return as_list(self.condition)


class SpikeSettings(SourceSettings):
    """How spike trains are read."""

    path: Any = _setting("a file or folder of spikes, or a list; without it, a model's are tested")
    dt: Interval = _setting("s per tick, for times that are not in seconds")
    sample_rate: Rate = _setting("or the same in Hz")
    epochs: Any = _setting("[[start, stop], ...] in s, or a table of them")
