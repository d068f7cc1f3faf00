"""Zipser's memory task: hold the value that came with the last load signal."""

from typing import Annotated, Literal

import torch
from pydantic import Field, model_validator
from torch import Tensor

from rnnmem.settings import Count, Settings, Whole
from rnnmem.tasks.base import Batch, Task, register_task

# What the info line carries when there is no stimulus.
BACKGROUND = 0.1


@register_task("load_and_hold")
class LoadAndHold(Settings, Task):
    """Zipser's task. Inputs are (info, load), and the output must hold the last loaded value.

    Args:
        n_steps: In one stream.
        load_probability: At each step.
        lag: Steps from a load until the output must show it.

    >>> LoadAndHold(n_steps=60).sample(8, torch.Generator()).inputs.shape  # (trial, step, input)
    torch.Size([8, 60, 2])
    """

    name: Literal["load_and_hold"] = "load_and_hold"
    n_steps: Count = 1200
    load_probability: Annotated[float, Field(gt=0, le=1)] = 0.25
    lag: Whole = 2

    @model_validator(mode="after")
    def _leaves_steps_to_score(self) -> "LoadAndHold":
        if self.lag >= self.n_steps:
            raise ValueError("lag must be below n_steps")
        return self

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        info, chance = torch.rand(2, n_trials, self.n_steps, generator=generator)
        load = chance < self.load_probability
        load[:, 0] = True  # so that there is always a value to hold
        steps = torch.arange(self.n_steps).expand_as(load)
        held = info.gather(1, (steps * load).cummax(dim=1).values)
        targets = held.roll(self.lag, dims=1).unsqueeze(2)
        return Batch(torch.stack([info, load.float()], dim=2), targets, (steps >= self.lag).float())


def phases(n_trials: int, *parts: tuple[int, float | Tensor | None]) -> Tensor:
    """Inputs (trial, step, 2) from (steps, value) parts: load that value, or hold if it is None.

    A value may be a tensor with one entry for each trial.
    """
    pieces = []
    for n_steps, value in parts:
        piece = torch.zeros(n_trials, n_steps, 2, dtype=torch.float64)
        piece[..., 0] = BACKGROUND if value is None else torch.as_tensor(value).reshape(-1, 1)
        piece[..., 1] = value is not None
        pieces.append(piece)
    return torch.cat(pieces, dim=1)
