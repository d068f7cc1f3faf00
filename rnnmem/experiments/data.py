"""The `data` section of the config."""

from rnnmem.recordings import Recording, read_recording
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
