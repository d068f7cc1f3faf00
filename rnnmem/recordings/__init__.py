"""A laboratory's files, or arrays, as population activity, spike trains and epochs."""

from rnnmem.recordings.epochs import read_epochs
from rnnmem.recordings.read import as_recording, read_recording
from rnnmem.recordings.recording import Recording
from rnnmem.recordings.spike_files import read_spikes
from rnnmem.recordings.spike_trains import SpikeTrains

__all__ = [
    "Recording",
    "SpikeTrains",
    "as_recording",
    "read_epochs",
    "read_recording",
    "read_spikes",
]
