"""The settings of gradient descent, and scoring a network on a task. Neither needs Lightning."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import torch
from pydantic import Field

from rnnmem.errors import RnnmemError
from rnnmem.models import RecurrentModel
from rnnmem.seeds import global_streams, network_seed, torch_generator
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
    with global_streams(seed, "trials", *purpose):
        batches = [
            task.sample(n_trials, torch_generator(network_seed(seed, network), *purpose))
            for network in range(model.n_networks)
        ]
    return Batch(*(torch.cat(part).to(like) for part in zip(*batches, strict=True)))


@contextmanager
def evaluating(model: RecurrentModel, seed: int, purpose: str) -> Iterator[torch.Generator]:
    """Run as a loaded checkpoint would: without dropout, and at full precision."""
    device = next(model.parameters(), torch.empty(0)).device
    modes = [(module, module.training) for module in model.modules()]
    model.eval()
    try:
        with (
            torch.no_grad(),
            torch.autocast(device.type, enabled=False),
            global_streams(seed, purpose),
        ):
            yield torch_generator(seed, purpose, "noise", device=device)
    finally:
        for module, mode in modes:
            module.training = mode


def score_networks(
    model: RecurrentModel, task: Task, n_trials: int, seed: int, purpose: str
) -> list[dict[str, float]]:
    """Each network's scores on trials that training never draws."""
    batch = draw(model, task, n_trials, seed, purpose)
    if not batch.mask.any():
        raise RnnmemError("No step of the task counts, so it cannot be scored. Check its settings.")
    with evaluating(model, seed, purpose) as generator:
        outputs = model.output(model(batch.inputs, generator=generator)[0])
    shares = zip(*(part.chunk(model.n_networks) for part in (outputs, *batch)), strict=True)
    return [task.scores(own, Batch(*trials)) for own, *trials in shares]
