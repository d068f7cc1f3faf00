"""The two ways to fit: what each can tune, how it learns, and what it is asked to predict."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rnnmem.analysis import baselines
from rnnmem.analysis.prediction import HeldOut, Scores, squared_error
from rnnmem.errors import RnnmemError
from rnnmem.kernels.low_rank import LEAST_GAIN
from rnnmem.models import DynamicsNetwork, RateState
from rnnmem.models.dynamics import MOST_RATE
from rnnmem.plots.style import spread
from rnnmem.settings import Backend
from rnnmem.tasks.observed import Runs
from rnnmem.tasks.splits import Split
from rnnmem.training.descent import BATCH_SIZE, UPDATES_PER_EPOCH, Descent
from rnnmem.training.dynamics_settings import FitSettings, NetworkSettings, Wiring
from rnnmem.training.regression import Regression
from rnnmem.training.ridge import MOST_STEPS
from rnnmem.training.search import Choice

Ladders = dict[str, tuple[float, ...]]
MANY_STIMULI = 16
CONTINUOUS_HORIZON = 4
FINE_TUNING_RATE = 0.2  # of learning.learning_rate
MOST_EXAMPLES, EXAMPLE_SAMPLES = 64, 100
HISTORY = 8  # samples that a scored forecast starts from
SOLVER_WORK = 1e11  # multiplications, over all steps
MOST_FORECASTS, MOST_FORECAST_WORK = 4000, 4e9


@dataclass(frozen=True)
class Method(ABC):
    dt: float
    network: NetworkSettings
    learning: FitSettings
    wiring: Wiring | None
    like: Tensor  # has the device and the precision to work in
    backend: Backend
    seed: int

    @abstractmethod
    def ladders(self, runs: Runs) -> tuple[Choice, Ladders]:
        """Where validation starts, and the values that it may move to, most important first."""

    @abstractmethod
    def given(self) -> dict[str, float | None]:
        """The user's own value for each of those settings."""

    @abstractmethod
    def seconds(self, runs: Runs, choice: Choice) -> float:
        """A rough cost of one fit. It is a formula, so that results do not depend on the clock."""

    @abstractmethod
    def new_network(self, runs: Runs, choice: Choice) -> DynamicsNetwork: ...

    @abstractmethod
    def rule(
        self, model: DynamicsNetwork, runs: Runs, choice: Choice, is_new: bool = True
    ) -> Descent | Regression: ...

    @abstractmethod
    def view(self, runs: Runs) -> Runs:
        """The runs as they are predicted."""

    @abstractmethod
    def times(self, runs: Runs) -> np.ndarray:
        """The samples that are scored."""

    @abstractmethod
    def predict(self, model: DynamicsNetwork, runs: Runs) -> np.ndarray:
        """The network's version of `data(runs)`."""

    @abstractmethod
    def baselines(self, split: Split, inner: Sequence[Split]) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def states(self, model: DynamicsNetwork, runs: Runs) -> RateState:
        """At each sample of `view(runs)`, as (run, time, unit)."""

    @abstractmethod
    def examples(self, model: DynamicsNetwork, runs: Runs) -> dict[str, Tensor]:
        """The `inputs` of a few typical runs, and the states that are their `starts`."""

    def for_search(self) -> "Method":
        """Limits on the weights make a fit many times slower, so the search does without them."""
        return replace(self, wiring=None)

    def r2(self, model: DynamicsNetwork, runs: Runs) -> float:
        predictions = {"": self.predict(model, runs)}
        return Scores([HeldOut(self.data(runs), self.view(runs).scale, predictions)]).r2("")

    def data(self, runs: Runs) -> np.ndarray:
        return self.view(runs).activity[:, self.times(runs)]

    def fit(self, runs: Runs, choice: Choice) -> DynamicsNetwork:
        rule = self.rule(self.new_network(runs, choice), runs, choice)
        for epoch in range(int(rule.n_epochs)):
            rule.learn(epoch)
        return rule.model.requires_grad_(False)

    def error(self, split: Split, choice: Choice) -> np.ndarray:
        """Each neuron's, on the held runs, of a network of the fitted ones."""
        prediction = self.predict(self.fit(split.fitted, choice), split.held)
        return squared_error(prediction, self.data(split.held), self.view(split.fitted).scale)

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values).to(self.like)

    @torch.no_grad()
    def _scaled_to(self, runs: Runs, **arguments: Any) -> DynamicsNetwork:
        model = DynamicsNetwork(
            runs.n_units,
            runs.inputs.shape[2],
            form=self.network.form,
            dt=self.dt,
            constrained=self.wiring is not None,
            seed=self.seed,
            **arguments,
        ).to(self.like)
        values = {"centre": runs.mean, "scale": runs.scale, "peak": runs.limits[1]}
        values |= {"input_scale": runs.input_scale}
        values |= self.wiring._asdict() if self.wiring else {}
        for name, value in values.items():
            model.get_buffer(name).copy_(torch.as_tensor(value))
        return model


class LowRank(Method):
    """Whole runs from their inputs alone, after Valente, Pillow & Ostojic 2022."""

    def ladders(self, runs: Runs) -> tuple[Choice, Ladders]:
        leaks = (0.8, 0.4, 0.2, 0.1, 0.05, 0.025, 0.0125)
        leak = min(leaks[1:], key=lambda leak: abs(math.log(leak * runs.n_times / 20)))
        ranks = tuple(dict.fromkeys(min(rank, runs.n_units) for rank in (2, 4, 8, 16, 32, 64)))
        # Jitter makes the network respond smoothly between conditions. Many do that by themselves.
        start = {"jitter": 0.4 * (runs.n_stimuli < MANY_STIMULI), "n_epochs": 6, "penalty": 1e-4}
        return {**start, "tau": self.dt / leak, "rank": min(16, runs.n_units)}, {
            "jitter": (0.0, 0.4, 0.8),
            "n_epochs": (2, 6, 18, 54),
            "tau": tuple(self.dt / leak for leak in leaks),
            "penalty": (1e-6, 1e-4, 3e-3, 0.1),
            "rank": ranks,
        }

    def given(self) -> dict[str, float | None]:
        learning = self.learning.model_dump(include={"jitter", "n_epochs", "penalty"})
        return {**learning, "tau": self.network.tau, "rank": self.network.rank}

    def seconds(self, runs: Runs, choice: Choice) -> float:
        steps = min(runs.n_stimuli, BATCH_SIZE) * runs.n_times
        update = 1e-4 + steps * (runs.n_units + 40) * (choice["rank"] + 16) * 4.3e-10
        return choice["n_epochs"] * UPDATES_PER_EPOCH * update

    def new_network(self, runs: Runs, choice: Choice) -> DynamicsNetwork:
        return self._scaled_to(runs.averaged, rank=int(choice["rank"]), tau=choice["tau"])

    def rule(
        self, model: DynamicsNetwork, runs: Runs, choice: Choice, is_new: bool = True
    ) -> Descent:
        rate = self.learning.learning_rate * (1 if is_new else FINE_TUNING_RATE)
        n_epochs, penalty, jitter = int(choice["n_epochs"]), choice["penalty"], choice["jitter"]
        return Descent(model, runs, n_epochs, rate, penalty, jitter, self.seed, self.backend)

    def view(self, runs: Runs) -> Runs:
        return runs.averaged

    def times(self, runs: Runs) -> np.ndarray:
        return np.arange(runs.first, runs.n_times)

    def predict(self, model: DynamicsNetwork, runs: Runs) -> np.ndarray:
        return model.predict(runs.averaged.inputs)[:, runs.first :]

    def baselines(self, split: Split, inner: Sequence[Split]) -> dict[str, np.ndarray]:
        return baselines.from_inputs(split, self.times(split.held), inner)

    def states(self, model: DynamicsNetwork, runs: Runs) -> RateState:
        inputs = self.tensor(runs.averaged.inputs)
        state, states = model.initial_state(len(inputs)), []
        for current in inputs.unbind(1):
            state = model.step(state, current)
            states.append(state.activation)
        return RateState(torch.stack(states, dim=1))

    def examples(self, model: DynamicsNetwork, runs: Runs) -> dict[str, Tensor]:
        inputs = self.tensor(runs.averaged.inputs[spread(runs.n_stimuli, MOST_EXAMPLES)])
        return {"inputs": inputs, "starts": model.initial_state(len(inputs)).activation}


@dataclass(frozen=True)
class OneStep(Method):
    """Each sample from the one before. It is scored on forecasts `horizon` samples ahead."""

    horizon: int
    n_held: int  # runs in a fold
    least_steps: int = 8  # of the solver, however large the recording

    def for_search(self) -> Method:
        return replace(self, wiring=None, least_steps=0)

    def n_steps(self, runs: Runs) -> int:
        """They only weigh the samples, which matters little unless tanh has to be inverted."""
        affordable = int(SOLVER_WORK / _work(runs))
        if self.network.form == "rate" or affordable >= MOST_STEPS:
            return MOST_STEPS
        return affordable if affordable >= OneStep.least_steps else self.least_steps

    def ladders(self, runs: Runs) -> tuple[Choice, Ladders]:
        is_current = self.network.form == "current"
        penalty, reach = (1e-3, MOST_RATE) if is_current else (1e-5, 1.0)
        return {"penalty": penalty, "observation_weight": 1.0, "reach": reach, "slowing": 1.0}, {
            "penalty": (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100),
            "observation_weight": (0.2, 0.35, 0.6, 1.0),
            "reach": (0.5, reach) if is_current else (reach,),
            "slowing": (0.25, 1.0, 4),
        }

    def given(self) -> dict[str, float | None]:
        learning = self.learning
        return {
            "penalty": learning.penalty,
            "reach": learning.reach if learning.normalise else 1.0,
            "slowing": None if self.network.tau is None else 1.0,
        }

    def seconds(self, runs: Runs, choice: Choice) -> float:
        n_products = 10 + 2 * min(self.n_steps(runs), 15 if self.network.form == "current" else 50)
        return 0.02 + n_products * _work(runs) * (1 + 100 / runs.n_units) * 2e-11

    @torch.no_grad()
    def new_network(self, runs: Runs, choice: Choice) -> DynamicsNetwork:
        tau, weight = self.network.tau or self.dt, choice["observation_weight"]
        model = self._scaled_to(runs, tau=tau, observation_weight=weight)
        low, high = runs.limits
        middle, half = (low + high) / 2, (high - low) / 2 / choice["reach"]
        if not self.learning.normalise:
            if low.min() < -1.1 or high.max() > 1.1:
                raise RnnmemError(
                    "The units have rates from -1 to 1, and the recording goes beyond that. "
                    "Leave out learning.normalise=false."
                )
            middle, half = 0 * middle, 0 * half + 1
        model.offset.copy_(self.tensor((middle - runs.mean) / runs.scale))
        model.gain.copy_(self.tensor(half / runs.scale).clamp(min=LEAST_GAIN))
        return model

    def rule(
        self, model: DynamicsNetwork, runs: Runs, choice: Choice, is_new: bool = True
    ) -> Regression:
        slowing = choice["slowing"] if is_new and self.network.tau is None else None
        fits_scale = is_new and self.learning.normalise and self.learning.reach is None
        return Regression(model, runs, choice["penalty"], slowing, fits_scale, self.n_steps(runs))

    def view(self, runs: Runs) -> Runs:
        return runs

    def times(self, runs: Runs) -> np.ndarray:
        """Evenly thinned, where there are more than a score needs. Alike in all folds."""
        times = np.arange(max(runs.first, self.horizon), runs.n_times)
        work = (self.horizon + HISTORY) * (runs.n_units + 100) ** 2
        most = max(400, min(MOST_FORECASTS, MOST_FORECAST_WORK / work))
        return times[:: -math.ceil(len(times) * self.n_held / most)][::-1]

    @torch.no_grad()
    def predict(self, model: DynamicsNetwork, runs: Runs) -> np.ndarray:
        window = self.times(runs)[:, None] + np.arange(1 - self.horizon - HISTORY, 1)
        inputs = self.tensor(runs.inputs[:, window.clip(min=0)]).flatten(0, 1)
        history = self.tensor(runs.activity[:, window[:, :HISTORY].clip(min=0)])
        history[:, torch.as_tensor(window[:, :HISTORY] < 0)] = torch.nan
        state = model.observe(history.flatten(0, 1), inputs[:, :HISTORY])
        forecast = model(inputs[:, HISTORY:], state, every=self.horizon)[0]
        return forecast.reshape(len(runs), len(window), -1).cpu().numpy()

    def baselines(self, split: Split, inner: Sequence[Split]) -> dict[str, np.ndarray]:
        scored = [self.times(each.held) for each in inner]
        return baselines.from_the_past(split, self.times(split.held), inner, scored, self.horizon)

    def states(self, model: DynamicsNetwork, runs: Runs) -> RateState:
        return model.state_of(self.tensor(runs.activity))

    def examples(self, model: DynamicsNetwork, runs: Runs) -> dict[str, Tensor]:
        """Each heads for its first sample. A continuous recording is cut into pieces."""
        length = runs.n_times if len(runs) > 1 else min(runs.n_times, EXAMPLE_SAMPLES)
        activity, inputs = (
            part if len(runs) > 1 else part[0, : runs.n_times // length * length]
            for part in (runs.activity, runs.inputs)
        )
        n_runs = activity.size // (length * runs.n_units)
        rows = spread(n_runs, MOST_EXAMPLES)
        first = self.tensor(activity.reshape(n_runs, length, runs.n_units)[rows, :1])
        given = self.tensor(inputs.reshape(n_runs, length, model.n_inputs)[rows])
        starts = model.step_back(model.observe(first, given[:, :1]), given[:, 0])
        return {"inputs": given, "starts": starts.activation}


def _work(runs: Runs) -> int:
    """About the multiplications in one of regression's matrix products."""
    return (runs.activity.size + runs.n_units**2) * runs.n_units
