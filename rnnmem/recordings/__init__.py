"""A laboratory's files, or data in memory, as population activity, spike trains and epochs."""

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
