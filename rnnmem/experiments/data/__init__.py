"""The `data` section of the config."""

from collections.abc import Callable
from typing import Any, Literal

from rnnmem.recordings import Recording, SpikeTrains, read_spikes
from rnnmem.recordings.read import read_request
from rnnmem.recordings.recording import Outline
from rnnmem.recordings.request import Request
from rnnmem.settings import Finite, NonNegative, Positive, Settings


class DataSettings(Settings):
    path: str | list[str] | None
    key: str | None
    axes: str | list[str] | None
    dt: Positive | None
    window: tuple[Finite, Finite] | None
    smooth: NonNegative
    units: str | list[str] | None
    kind: Literal["activity", "spikes"] | None
    sample_rate: Positive | None
    trials: str | None
    align: str | None
    condition: str | list[str] | None
    deconvolve: Literal["inverse", "oasis"] | None
    tau: Positive | None
    neuropil: NonNegative | None
    memory_limit: Positive

    @property
    def request(self) -> Request:
        return Request(**self.model_dump(exclude={"path"}))

    def read(self, vet: Callable[[Outline], None] | None = None) -> Recording:
        return read_request(self.path, self.request, vet)


class SpikeSettings(Settings):
    path: str | list[str] | None
    key: str | None
    dt: Positive | None
    sample_rate: Positive | None
    units: str | list[str] | None
    epochs: str | list[Any] | None
    memory_limit: Positive

    def read(self) -> SpikeTrains:
        return read_spikes(**self.model_dump())
