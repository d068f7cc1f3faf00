"""Any checkpoint's network, with trials of the kind that it was trained on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import RunContext
from rnnmem.models import FeedbackNetwork, LogisticNetwork, RateNetwork, RecurrentModel
from rnnmem.seeds import torch_generator
from rnnmem.settings import checking, count_steps
from rnnmem.tasks.base import TASKS
from rnnmem.tasks.cued import CuedSettings, CuedTrials
from rnnmem.tasks.sequences import TARGET_DT
from rnnmem.training.checkpoints import Checkpoint, load_inputs
from rnnmem.training.gradients import draw


@dataclass
class Probe:
    model: RecurrentModel
    currents: Tensor  # (trial, step, input)
    start: Any
    # The task's own scores of the activity after each step; none for a target that is not stored.
    score: Callable[[Tensor], dict[str, float]] = lambda _: {}
    # In seconds, where the task has one: the delay, up to the moment at which it is scored.
    delay: tuple[float, float] | None = None

    def states(
        self, seed: int, disturb: Callable[[int, Any], Any] = lambda _, state: state
    ) -> Iterator[Any]:
        """The state after each step. The model's own noise is the same on every call."""
        state, generator = self.start, torch_generator(seed, "model noise")
        for step, current in enumerate(self.currents.unbind(1)):
            state = disturb(step, self.model.noisy_step(state, current, generator))
            yield state


def probe(run: RunContext, n_trials: int, network: int) -> Probe:
    saved = run.origin
    if saved is None:
        raise RnnmemError("Name the checkpoint to analyse with init_from=.")
    model = saved.model().requires_grad_(False)
    if isinstance(model, LogisticNetwork):
        model = model.member(network)
    elif network:
        raise RnnmemError(f"network={network} is not in this checkpoint, which holds one.")
    if isinstance(model, FeedbackNetwork):
        n_steps = 2 * count_steps(saved.config["task"]["period"], model.dt)
        return Probe(
            model, model.start.new_zeros(1, n_steps, model.n_units), model.initial_state(1)
        )
    if isinstance(model, RateNetwork):
        return _pinned(model, saved)
    task = TASKS.build(offered={"dt": model.dt}, **saved.config["task"])
    batch = draw(model, task, n_trials, run.seed, "analysis")
    start = model.initial_state(n_trials)
    return Probe(
        model, batch.inputs, start, lambda activity: task.scores(model.output(activity), batch)
    )


def _pinned(model: RateNetwork, saved: Checkpoint) -> Probe:
    result = Probe(model, *load_inputs(saved.path))
    if saved.config["task"]["name"] == "cued":
        with checking("task"):
            task = CuedSettings(**saved.config["task"])
        trials, result.delay = CuedTrials(model, task), (task.cue_duration, task.test_time)
        steps = np.rint(np.arange(trials.test_sample + 1) * TARGET_DT / model.dt).astype(int) - 1
        result.score = lambda activity: trials.other_scores(activity.numpy()[:, steps.clip(min=0)])
    return result


def activity_of(model: RecurrentModel, states: Iterator[Any]) -> Tensor:
    return torch.stack([model.activity(state) for state in states], dim=1)
