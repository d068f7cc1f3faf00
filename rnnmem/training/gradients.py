"""The settings of gradient descent, and scoring a network on a task. Neither needs Lightning."""

from typing import Annotated

import torch
from pydantic import Field

from rnnmem.errors import RnnmemError
from rnnmem.models import RecurrentModel
from rnnmem.seeds import network_seed, torch_generator
from rnnmem.settings import Count, NonNegative, Positive, Settings
from rnnmem.tasks.base import Batch, Task

Beta = Annotated[float, Field(ge=0, lt=1)]


class GradientSettings(Settings):
    learning_rate: Positive
    betas: tuple[Beta, Beta]
    window: Count | None
    batch_size: Count
    batches_per_epoch: Count
    test_trials: Count
    clip_norm: Positive | None
    rate_penalty: NonNegative
    weight_penalty: NonNegative


def draw(model: RecurrentModel, task: Task, n_trials: int, seed: int, *purpose: str | int) -> Batch:
    """Trials for each network, on the model's device. Each gets those that it would alone."""
    like = next(model.parameters())
    batches = [
        task.sample(n_trials, torch_generator(network_seed(seed, network), *purpose))
        for network in range(model.n_networks)
    ]
    return Batch(*(torch.cat(part).to(like) for part in zip(*batches, strict=True)))


@torch.no_grad()
def score_networks(
    model: RecurrentModel, task: Task, n_trials: int, seed: int, purpose: str
) -> list[dict[str, float]]:
    """Each network's scores on trials that training never draws."""
    batch = draw(model, task, n_trials, seed, purpose)
    if not batch.mask.any():
        raise RnnmemError("No step of the task counts, so it cannot be scored. Check its settings.")
    generator = torch_generator(seed, purpose, "noise", device=batch.inputs.device)
    outputs = model.output(model(batch.inputs, generator=generator)[0])
    shares = zip(*(part.chunk(model.n_networks) for part in (outputs, *batch)), strict=True)
    return [task.scores(own, Batch(*trials)) for own, *trials in shares]
