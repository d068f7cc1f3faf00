"""PINning as a LightningModule."""

from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from rnnmem.models import RateNetwork, RateState
from rnnmem.seeds import torch_generator
from rnnmem.settings import Backend
from rnnmem.tasks.trials import Trials
from rnnmem.training.checkpoints import Checkpoint
from rnnmem.training.learner import Learner
from rnnmem.training.pinning import LearningSettings, learn, scored_run, stretches
from rnnmem.training.rls import RecursiveLeastSquares

# With the number of passes left open, training ends at GOOD_ENOUGH, or when PATIENCE passes have
# gained less than MIN_GAIN.
GOOD_ENOUGH, MIN_GAIN, PATIENCE = 0.98, 0.002, 8


class PINning(Learner):
    """One epoch is one pass over all conditions, and one batch a stretch of their time steps."""

    model: RateNetwork
    score_name, higher_is_better = "pvar", True
    divergence_remedy = (
        "Raise learning.regularization, or lower model.gain, task.input_strength or task.noise."
    )

    def __init__(
        self,
        model: RateNetwork,
        trials: Trials,
        settings: LearningSettings,
        seed: int = 0,
        backend: Backend = "auto",
    ) -> None:
        super().__init__(model.requires_grad_(False))
        self.automatic_optimization = False
        self.trials, self.seed, self.backend = trials, seed, backend
        self.rls = RecursiveLeastSquares(len(model.plastic_units), settings.regularization)
        self.every = settings.steps_between_updates(model.dt)
        self.error = settings.error
        self.stretches = stretches(model, trials, settings.batch_size, multiple=self.every)
        self.rates = np.empty(0)  # of the latest scored run

    def take_over_rls(self, saved: Checkpoint) -> bool:
        """Go on with the checkpoint's P, if it was gathered for this network, input and target.

        A fresh P makes large first updates, which undo a trained network for several passes.
        """
        inputs = saved.tensors.get("trials.inputs")
        is_same = (
            inputs is not None
            and saved.model_arguments == self.model.arguments
            and saved.task == self.describe_task()
            and inputs.float().equal(self.trials.inputs.float())
        )
        if is_same:
            self.rls.inverse_correlation.copy_(saved.tensors["rls.inverse_correlation"])
        return is_same

    def configure_optimizers(self) -> None:
        return None

    def train_dataloader(self) -> range:
        return range(len(self.stretches))

    def training_step(self, index: int) -> None:
        self.learn_stretch(index, self.current_epoch)

    def learn_stretch(self, index: int, epoch: int) -> None:
        conditions, steps = self.stretches[index]
        if steps.start == 0:
            self.state = RateState(self.trials.start[conditions])
        if not len(self.model.plastic_units):
            return
        # Noise follows from the place in training, so a resumed run has no generator to restore.
        generator = torch_generator(self.seed, "training noise", epoch, index)
        currents = self.trials.currents(conditions, steps, self.model.dt, generator)
        targets = self._targets(conditions, steps[:: self.every])
        self.state = learn(
            self.model,
            self.rls,
            self.state,
            currents,
            targets,
            self.every,
            self.backend,
            self.error == "rate",
        )

    def _targets(self, conditions: slice, steps: range) -> Tensor:
        dt = self.model.dt
        if self.error == "rate":
            return self.trials.target_rates(conditions, steps, dt)
        now = self.trials.target_currents(conditions, steps, dt)
        if self.error == "current":
            return now
        # f + tau df/dt is the input under which x follows f without lagging.
        later = range(steps.start + 1, steps.stop + 1, steps.step)
        return now.lerp_(self.trials.target_currents(conditions, later, dt), self.model.tau / dt)

    def evaluate(self) -> dict[str, float]:
        self.rates, score = scored_run(self.model, self.trials, self.seed, self.backend)
        return {"pvar": score, **self.trials.other_scores(self.rates)}

    def is_settled(self) -> bool:
        best = self.best["pvar"]
        earlier = [r["pvar"] for r in self.history[1:] if r["epoch"] <= self.epochs_done - PATIENCE]
        stalled = bool(earlier) and best < max(earlier) + MIN_GAIN
        good = best >= GOOD_ENOUGH and len(self.history) > 1
        return good or stalled

    def describe_task(self) -> dict[str, Any]:
        return self._task

    @cached_property
    def _task(self) -> dict[str, Any]:
        return {
            "duration": float(self.trials.times[-1]),
            "n_targets": self.trials.targets.shape[2],
            "targets": self.trials.digest(),
        }
