"""Inputs and targets."""

from rnnmem.tasks import choices, flip_flop, load_and_hold, neurogym  # noqa: F401  (they register)
from rnnmem.tasks.base import Batch, ChoiceTask, Task, register_task

__all__ = ["Batch", "ChoiceTask", "Task", "register_task"]
