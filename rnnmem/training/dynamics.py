"""The fit that predicts, as a LightningModule."""

import math
from dataclasses import replace
from typing import Any

import torch

from rnnmem.errors import RnnmemError
from rnnmem.models import DynamicsNetwork
from rnnmem.recordings import Recording
from rnnmem.recordings.inputs import read_inputs
from rnnmem.settings import Backend, checking
from rnnmem.tasks.observed import Runs
from rnnmem.training.dynamics_settings import FitSettings, NetworkSettings
from rnnmem.training.learner import RuleLearner, require_kind
from rnnmem.training.methods import CONTINUOUS_HORIZON, LowRank, Method, OneStep
from rnnmem.training.search import Choice

SCALES = ("centre", "scale", "peak", "input_scale", "offset", "gain")


class ChosenFit(RuleLearner):
    """Trains on all the runs, under settings that are chosen already, its length among them."""

    model: DynamicsNetwork
    score_name, higher_is_better = "r2_fitted", True
    divergence_remedy = "Lower learning.learning_rate, or raise learning.penalty."

    def __init__(
        self, model: DynamicsNetwork, method: Method, runs: Runs, choice: Choice, is_new: bool
    ) -> None:
        super().__init__(model)
        self._method, self.runs, self.choice, self.is_new = method, runs, choice, is_new
        self.digest, self.most_epochs = runs.digest(), int(choice.get("n_epochs", 1))

    @property
    def method(self) -> Method:
        """On the device and at the precision that the Trainer has given the model."""
        return replace(self._method, like=self.model.bias.detach())

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        self.rule = self.method.rule(self.model, self.runs, self.choice, self.is_new)
        own = [self.rule.optimizer] if self.rule.optimizer else []
        return [*own, *super().configure_optimizers()]

    def train_dataloader(self) -> range:
        return range(1)

    def learn(self, index: int) -> None:
        self.rule.learn(self.current_epoch)

    def evaluate(self) -> dict[str, float]:
        return {self.score_name: self.method.r2(self.model, self.runs)}

    @property
    def best(self) -> dict[str, float]:
        """The last: a score on the fitted data cannot tell a better network from an overfitted."""
        return self.history[-1]

    def describe_task(self) -> dict[str, Any]:
        return {"targets": self.digest}

    @torch.no_grad()
    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """With the inputs and start states of some runs, for analyses."""
        examples = self.method.examples(self.model, self.runs)
        self.recording |= {f"example_{name}": own.clone() for name, own in examples.items()}
        super().on_save_checkpoint(checkpoint)


class Dynamics(ChosenFit):
    """Fits a `DynamicsNetwork` to all of a recording, under settings that you choose.

    A model with a `rank` learns whole runs from their inputs, in epochs of 50 updates, at a rate
    that falls over the Trainer's epochs. One of full rank is solved by regression in the first
    epoch. It logs `r2_fitted`, with each neuron's errors divided by its softened range. That is of
    the fitted data, and so tests nothing. `rnnmem.fit_dynamics` chooses the settings by
    validation, and scores on unseen data.

    Args:
        model: With a unit for each neuron, an input for each channel, and the recording's `dt`.
            A new one is scaled to the recording.
        recording: A `Recording`.
        inputs: An array (run, time, input), a file, or entries, as for `fit_dynamics`.
        penalty: On the size of the weights; by default 1e-4 with a rank, else 1e-3, or 1e-5 for
            `form="rate"`.
        learning_rate: With a rank: Adam's first rate.
        jitter: With a rank: noise on each run's inputs, in their SDs between runs; by default 0.4
            for fewer than 16 conditions, else 0.
        horizon: Of full rank: how many samples ahead `r2_fitted` forecasts.
        seed: Of the batches and the noise.
        backend: "auto", "torch" or "numba".

    >>> import lightning, numpy as np, rnnmem
    >>> inputs = np.linspace(-1, 1, 5)[:, None, None] * np.ones((30, 1))
    >>> rates = 5 + np.tanh(inputs.cumsum(axis=1) / 20) * [1, -2, 3]
    >>> model = rnnmem.models.DynamicsNetwork(n_units=3, n_inputs=1, rank=2, dt=0.02)
    >>> module = Dynamics(model, rnnmem.Recording(rates, dt=0.02), inputs)
    >>> quiet = {"enable_progress_bar": False, "enable_model_summary": False}
    >>> lightning.Trainer(max_epochs=4, **quiet).fit(module)
    >>> float(np.abs(model.predict(inputs) - rates).mean()) < 0.2
    True
    """

    def __init__(
        self,
        model: DynamicsNetwork,
        recording: Recording,
        inputs: Any = None,
        *,
        penalty: float | None = None,
        learning_rate: float = 0.05,
        jitter: float | None = None,
        horizon: int = CONTINUOUS_HORIZON,
        seed: int = 0,
        backend: Backend = "auto",
    ) -> None:
        require_kind(model, (DynamicsNetwork,), "Dynamics", "model")
        require_kind(recording, (Recording,), "Dynamics", "recording")
        stimuli = read_inputs(inputs, recording)
        runs = Runs.of(recording, stimuli.values)
        _require_suited(model, runs, recording.dt, horizon)
        with checking():
            learning = FitSettings(penalty=penalty, learning_rate=learning_rate, jitter=jitter)
        network = NetworkSettings(rank=model.rank, form=model.form, tau=model.tau)
        shared = (recording.dt, network, learning, None, model.bias.detach(), backend, int(seed))
        method = LowRank(*shared) if model.rank else OneStep(*shared, int(horizon), len(runs))
        given = {name: value for name, value in method.given().items() if value is not None}
        choice = method.ladders(runs)[0] | given
        is_new = not model.centre.any() and bool((model.scale == 1).all())
        if is_new:
            scaled = method.new_network(runs, choice).state_dict()
            model.load_state_dict({name: scaled[name] for name in SCALES}, strict=False)
        super().__init__(model, method, runs, choice, is_new or bool(model.rank))
        settings = learning.model_dump(include={"penalty", "learning_rate", "jitter"})
        self.keep_settings(settings | {"horizon": int(horizon), "seed": int(seed)})
        self.recording = {
            "units": list(recording.units),
            "inputs": stimuli.names,
            "start": float(recording.start),
        }

    def learn(self, index: int) -> None:
        self.rule.n_epochs = self.planned_epochs
        super().learn(index)


def _require_suited(model: DynamicsNetwork, runs: Runs, dt: float, horizon: int) -> None:
    sizes = (runs.n_units, runs.inputs.shape[2])
    if (model.n_units, model.n_inputs) != sizes or not math.isclose(model.dt, dt):
        raise RnnmemError(
            f"The data need DynamicsNetwork(n_units={sizes[0]}, n_inputs={sizes[1]}, dt={dt!r}), "
            f"and the model has {model.n_units}, {model.n_inputs} and {model.dt!r}."
        )
    if model.rank and (model.form != "current" or not runs.inputs.any()):
        raise RnnmemError(
            'A model with a rank needs form="current", and inputs to predict from. '
            "Give those, or rank=None."
        )
    if not model.rank and not 1 <= horizon <= runs.n_times - 2:
        raise RnnmemError(f"horizon must be from 1 to {runs.n_times - 2} samples for these runs.")
