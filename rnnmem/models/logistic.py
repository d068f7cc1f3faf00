"""The continuous active-memory network of Zipser, Kehoe, Littlewort & Fuster 1993."""

from typing import NamedTuple

import numpy as np
import torch
from pydantic import validate_call
from torch import Tensor, nn

from rnnmem.errors import RnnmemError
from rnnmem.kernels.cells import DISCRETE
from rnnmem.kernels.unrolled import Cell
from rnnmem.models.casting import layout
from rnnmem.models.registry import register_model
from rnnmem.models.through_time import Drive
from rnnmem.models.unrolled import Unrolled
from rnnmem.seeds import lasting_generator, network_seed
from rnnmem.settings import Count, Finite, Positive, Whole


class LogisticState(NamedTuple):
    activity: Tensor  # y, from 0 to 1, (trial, unit)


@register_model("logistic")
class LogisticNetwork(Unrolled[LogisticState]):
    """Logistic units in discrete time, of which the last is the output::

        y <- logistic(W y + V z + b)

    Inputs z are (trial, step, n_inputs): (info, load) in the paper. The activity is y, from 0 to 1,
    (trial, time, unit). W is `weights`, [post, pre], V is `input_weights`, and b is `bias`.

    Args:
        n_units: The number of units.
        n_inputs: The number of input lines.
        n_networks: Above 1, an ensemble: each parameter has a leading axis for the network.
        excitatory: Whether W is kept at or above 0.
        self_connections: False keeps the diagonal of W at 0.
        resting_bias: The first b of every unit.
        train_bias: Whether b learns; by default, only in an excitatory network.
        dt: The seconds that a step stands for. The paper has no time scale.
        seed: Draws W and V.

    Example:
        >>> network = LogisticNetwork(7)
        >>> activity, state = network([[[0.8, 1], [0.1, 0], [0.1, 0]]])
        >>> activity.shape, network.output(activity).shape
        (torch.Size([1, 3, 7]), torch.Size([1, 3, 1]))
    """

    initial_only = ("resting_bias", "seed")

    @validate_call
    def __init__(
        self,
        n_units: Count = 7,
        n_inputs: Count = 2,
        n_networks: Count = 1,
        excitatory: bool = False,
        self_connections: bool = True,
        resting_bias: Finite = -2.5,
        train_bias: bool | None = None,
        dt: Positive = 0.01,
        seed: Whole = 0,
    ) -> None:
        super().__init__()
        self.n_units, self._n_inputs, self.n_networks = n_units, n_inputs, n_networks
        self.excitatory, self.self_connections = excitatory, self_connections
        self.resting_bias, self.train_bias, self.dt, self.seed = resting_bias, train_bias, dt, seed

        def drawn(purpose: str, low: float, high: float, n_columns: int) -> Tensor:
            draws = [
                lasting_generator(network_seed(seed, network), purpose).uniform(
                    low, high, (n_units, n_columns)
                )
                for network in range(n_networks)
            ]
            return torch.from_numpy(np.stack(draws)).float().squeeze(0)

        low, high = (0, 2 / n_units) if excitatory else (-1, 1)
        self.weights = nn.Parameter(drawn("weights", low, high, n_units))  # [post, pre]
        self.input_weights = nn.Parameter(drawn("input weights", -1, 1, n_inputs))
        # Without inhibition, training stalls unless the bias can stand in for it.
        learns = excitatory if train_bias is None else train_bias
        self.bias = nn.Parameter(torch.full(self.weights.shape[:-1], resting_bias), learns)
        self._first_layout = layout(self)
        self.constrain()

    @property
    def n_inputs(self) -> int:
        return self._n_inputs

    def initial_state(self, batch: int) -> LogisticState:
        self.trials_per_network(batch)
        return LogisticState(self.weights.new_zeros(batch, self.n_units))

    def step(self, state: LogisticState, current: Tensor) -> LogisticState:
        y, z = state.activity, current
        if self.n_networks == 1:
            total = nn.functional.linear(z, self.input_weights, self.bias)
            return LogisticState(total.addmm(y, self.weights.t()).sigmoid_())
        y, z = (values.unflatten(0, (self.n_networks, -1)) for values in (y, z))
        total = self.bias.unsqueeze(1).baddbmm(z, self.input_weights.mT).baddbmm(y, self.weights.mT)
        return LogisticState(total.sigmoid().flatten(0, 1))

    def _relaxed(self, state: LogisticState, total_input: Tensor) -> LogisticState:
        return LogisticState(total_input.sigmoid())

    def _kernel_cell(self) -> Cell:
        return Cell(DISCRETE)

    def _kernel_drive(self, given: Drive, generator: torch.Generator | None) -> Drive:
        return Drive(given.total(), self.input_weights, self.bias)

    def _kernel_factors(self) -> tuple[Tensor]:
        return (self.weights,)

    def output(self, activity: Tensor) -> Tensor:
        return activity[..., -1:]

    @torch.no_grad()
    def constrain(self) -> None:
        if self.excitatory:
            self.weights.clamp_(min=0)
        if not self.self_connections:
            self.weights.diagonal(dim1=-2, dim2=-1).zero_()

    def member(self, index: int) -> "LogisticNetwork":
        """A copy of one network of the ensemble, with gradients off."""
        if not 0 <= index < self.n_networks:
            raise RnnmemError(
                f"network={index} is not in an ensemble of {self.n_networks}. They count from 0."
            )
        single = LogisticNetwork(
            **{**self.arguments, "n_networks": 1, "seed": network_seed(self.seed, index)}
        )
        own = index if self.n_networks > 1 else ...
        weights = {name: tensor[own].clone() for name, tensor in self.state_dict().items()}
        single.load_state_dict(weights, assign=True)
        return single.requires_grad_(False)
