"""The `data.*` settings of one reading, as every stage of it sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

from rnnmem.errors import RnnmemError
from rnnmem.recordings.memory import DEFAULT_LIMIT
from rnnmem.recordings.paths import FilePath
from rnnmem.recordings.timing import is_finite_number
from rnnmem.recordings.units import UnitChoice


@dataclass(frozen=True, kw_only=True)
class Request:
    """The keywords of `read_recording`, which describes them."""

    key: str | None = None
    axes: str | Sequence[str] | None = None
    dt: float | None = None
    window: Sequence[float] | None = None
    smooth: float = 0.0
    units: UnitChoice = None
    kind: str | None = None
    sample_rate: float | None = None
    trials: FilePath | None = None
    align: str | None = None
    condition: str | Sequence[str] | None = None
    deconvolve: str | None = None
    tau: float | None = None
    neuropil: float | None = None
    memory_limit: float = DEFAULT_LIMIT

    def __post_init__(self) -> None:
        for name, choices in (("kind", "activity or spikes"), ("deconvolve", "inverse or oasis")):
            if (value := getattr(self, name)) not in (None, *choices.split(" or ")):
                raise RnnmemError(f"data.{name} must be {choices}; got {value!r}.")
        for name, unit in (("sample_rate", "Hz"), ("tau", "seconds"), ("memory_limit", "GB")):
            value = getattr(self, name)
            is_given = value is not None or name == "memory_limit"
            if is_given and not (is_finite_number(value) and value > 0):
                raise RnnmemError(
                    f"data.{name} must be a positive number of {unit}; got {value!r}."
                )
        if self.neuropil is not None and not (
            is_finite_number(self.neuropil) and 0 <= self.neuropil <= 2
        ):
            raise RnnmemError(f"data.neuropil must be from 0 to 2; got {self.neuropil!r}.")
        if (self.deconvolve is None) != (self.tau is None):
            raise RnnmemError(
                "data.deconvolve and data.tau, the indicator's decay time in seconds, go together: "
                "for example data.deconvolve=inverse data.tau=0.7."
            )

    @property
    def condition_names(self) -> list[str]:
        given = self.condition
        return [given] if isinstance(given, str) else list(map(str, given or ()))

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """A setting that would have no effect is a mistake, so it is never passed over."""
        for name in names:
            if getattr(self, name) is not None:
                raise RnnmemError(f"{reason}, so data.{name} does not apply. Leave it out.")
