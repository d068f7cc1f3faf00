"""Population activity, from a laboratory's files or from an array, as a `Recording`."""

from rnnmem.recordings.read import as_recording, read_recording
from rnnmem.recordings.recording import Recording

__all__ = ["Recording", "as_recording", "read_recording"]
