"""Any supervised NeuroGym task, through the `neurogym` extra."""

import warnings
from typing import Any

import numpy as np
import torch
from pydantic import validate_call
from torch import Tensor
from torch.nn.functional import one_hot
from torch.nn.utils.rnn import pad_sequence

from rnnmem.errors import RnnmemError
from rnnmem.settings import Positive
from rnnmem.tasks.base import Batch, ChoiceTask, register_task


@register_task("neurogym")
class NeuroGym(ChoiceTask):
    """Every step is trained. The choice is taken where a response is due, or else at the end."""

    @validate_call
    def __init__(self, env: str, options: dict[str, Any], dt: Positive) -> None:
        if ":" in env:  # Gymnasium would import what stands before it, even for a checkpoint
            raise RnnmemError("Give task.env a plain name, and its module as imports=[module].")
        try:
            import neurogym
        except ImportError:
            raise RnnmemError(
                "task=neurogym needs the extra: pip install 'rnnmem[neurogym]'."
            ) from None
        try:
            with warnings.catch_warnings(action="ignore"):
                self.env = neurogym.make(env, dt=round(1000 * dt, 9), **options).unwrapped
            self.env.new_trial()
        except Exception as error:  # an environment can fail in any way on a wrong name or option
            raise RnnmemError(
                f"NeuroGym cannot make task.env={env} with task.options={options}: {error}"
            ) from None
        if not hasattr(self.env.action_space, "n") or not all(
            hasattr(self.env, a) for a in ("ob", "gt")
        ):
            raise RnnmemError(
                f"task.env={env} has no correct action at each step to learn from. "
                "Choose a supervised task with discrete actions."
            )

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        seed = int(torch.randint(2**31, (), generator=generator))
        # Some environments draw from NumPy's global generator and not from their own.
        theirs = np.random.get_state()
        np.random.seed(seed)
        self.env.seed(seed)
        inputs, targets = [], []
        try:
            for _ in range(n_trials):
                self.env.new_trial()
                inputs.append(
                    torch.tensor(self.env.ob, dtype=torch.float32).reshape(len(self.env.ob), -1)
                )
                targets.append(
                    one_hot(torch.tensor(self.env.gt).long(), int(self.env.action_space.n))
                )
        finally:
            np.random.set_state(theirs)
        padded = pad_sequence(targets, batch_first=True).float()
        return Batch(pad_sequence(inputs, batch_first=True), padded, padded.sum(dim=2))

    def deciding_steps(self, batch: Batch) -> Tensor:
        responding = batch.mask * (1 - batch.targets[..., 0])
        last = one_hot(batch.mask.sum(dim=1).long() - 1, batch.mask.shape[1]).to(batch.mask)
        return torch.where(responding.any(dim=1, keepdim=True), responding, last)
