"""The `data` section of the config."""

from typing import Any

from rnnmem.recordings import Recording, SpikeTrains, read_recording, read_spikes
from rnnmem.settings import Finite, NonNegative, Positive, Settings


class DataSettings(Settings):
    path: str | list[str] | None
    key: str | None
    axes: str | list[str] | None
    dt: Positive | None
    window: tuple[Finite, Finite] | None
    smooth: NonNegative

    def read(self) -> Recording:
        return read_recording(**self.model_dump())


class SpikeSettings(Settings):
    path: str | list[str] | None
    key: str | None
    dt: Positive | None
    epochs: str | list[Any] | None

    def read(self) -> SpikeTrains:
        return read_spikes(**self.model_dump(exclude={"epochs"}))
