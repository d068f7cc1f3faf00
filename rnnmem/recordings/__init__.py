"""A laboratory's files, or data in memory, as population activity, spike trains and epochs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rnnmem.recordings.read import as_recording, read_recording, read_spikes
    from rnnmem.recordings.recording import Recording
    from rnnmem.recordings.spike_trains import SpikeTrains
    from rnnmem.recordings.tables.epochs import read_epochs

__all__ = [
    "Recording",
    "SpikeTrains",
    "as_recording",
    "read_epochs",
    "read_recording",
    "read_spikes",
]
_HOMES = {"Recording": "recording", "SpikeTrains": "spike_trains", "read_epochs": "tables.epochs"}


def __getattr__(name: str) -> Any:
    """Each is imported on first use, since the readers need pandas, which most runs do not."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'read')}"), name)


def __dir__() -> list[str]:
    return __all__
