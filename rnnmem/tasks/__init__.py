"""Inputs and targets."""

from rnnmem.tasks.base import Batch, ChoiceTask, Task, register_task
from rnnmem.tasks.choices import DelayedCue, DelayedMatch, Evidence
from rnnmem.tasks.cued import Cued
from rnnmem.tasks.flip_flop import FlipFlop
from rnnmem.tasks.load_and_hold import LoadAndHold
from rnnmem.tasks.neurogym import NeuroGym
from rnnmem.tasks.pattern import Pattern
from rnnmem.tasks.recorded import Recorded
from rnnmem.tasks.sequences import Sequence

__all__ = [
    "Batch",
    "ChoiceTask",
    "Cued",
    "DelayedCue",
    "DelayedMatch",
    "Evidence",
    "FlipFlop",
    "LoadAndHold",
    "NeuroGym",
    "Pattern",
    "Recorded",
    "Sequence",
    "Task",
    "register_task",
]
