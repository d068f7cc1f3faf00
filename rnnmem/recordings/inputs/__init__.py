"""What the experiment gave the animal, as channels on a recording's own samples."""

from rnnmem.recordings.inputs.entry import Entry
from rnnmem.recordings.inputs.read import Inputs, read_inputs

__all__ = ["Entry", "Inputs", "read_inputs"]
