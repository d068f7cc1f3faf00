"""The firing-rate network of Rajan, Harvey & Tank 2016."""

from typing import Literal, NamedTuple

import torch
from pydantic import validate_call
from torch import Tensor, nn

from rnnmem.errors import RnnmemError
from rnnmem.kernels import rate as kernel
from rnnmem.models.base import RecurrentModel
from rnnmem.models.registry import register_model
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Count, Finite, Fraction, NonNegative, Positive, Whole


class RateState(NamedTuple):
    activation: Tensor  # x, (trial, unit)


class Nonlinearity(NamedTuple):
    kind: Literal["logistic", "tanh"] = "logistic"
    threshold: float = 0.0

    def __call__(self, activation: Tensor) -> Tensor:
        shifted = activation - self.threshold if self.threshold else activation
        return shifted.tanh() if self.kind == "tanh" else shifted.sigmoid()

    def inverse(self, rates: Tensor, eps: float) -> Tensor:
        """Of rates kept `eps` away from the limits, where it would be infinite."""
        if self.kind == "tanh":
            return rates.clamp(eps - 1, 1 - eps).atanh_().add_(self.threshold)
        return rates.logit(eps).add_(self.threshold)


@register_model("rate")
class RateNetwork(RecurrentModel[RateState]):
    """tau dx/dt = -x + J phi(x - threshold) + h, where J starts as N(0, gain² / n_units).

    PINning changes only the outgoing weights of `plastic_units`, a random `plastic_fraction`.
    """

    initial_only = ("gain", "seed")
    plastic_order: Tensor

    @validate_call
    def __init__(
        self,
        n_units: Count = 500,
        plastic_fraction: Fraction = 0.08,
        gain: NonNegative = 1.5,
        tau: Positive = 0.01,
        dt: Positive = 0.001,
        nonlinearity: Literal["logistic", "tanh"] = "logistic",
        threshold: Finite = 0.0,
        seed: Whole = 0,
    ) -> None:
        super().__init__()
        if dt >= tau:
            raise RnnmemError(
                f"model.dt={dt:g} must be below model.tau={tau:g}, or the steps overshoot. "
                f"Both are in seconds; try model.dt={tau / 10:g}."
            )
        self.n_units, self.plastic_fraction, self.gain = n_units, plastic_fraction, gain
        self.tau, self.dt, self.seed = tau, dt, seed
        self.nonlinearity, self.threshold = nonlinearity, threshold
        self.weights = nn.Parameter(self.random_weights())  # [post, pre]
        order = lasting_generator(seed, "plastic units").permutation(n_units)
        self.register_buffer("plastic_order", torch.from_numpy(order).long())

    def random_weights(self) -> Tensor:
        """The weights before any training."""
        draws = lasting_generator(self.seed, "weights").standard_normal((self.n_units,) * 2)
        return torch.from_numpy(draws).float().mul_(self.gain / self.n_units**0.5)

    @property
    def plastic_units(self) -> Tensor:
        return self.plastic_order[: round(self.plastic_fraction * self.n_units)]

    @property
    def phi(self) -> Nonlinearity:
        return Nonlinearity(self.nonlinearity, self.threshold)

    @property
    def kernel_unit(self) -> kernel.Unit:
        span = 2 if self.nonlinearity == "tanh" else 1
        return kernel.Unit(self.dt / self.tau, self.threshold, span)

    def initial_state(self, batch: int) -> RateState:
        return RateState(self.weights.new_zeros(batch, self.n_units))

    def activity(self, state: RateState) -> Tensor:
        return self.phi(state.activation)

    def clamp(self, state: RateState, units: Tensor, activity: float) -> RateState:
        held = self.phi.inverse(state.activation.new_tensor(activity), eps=1e-4)
        return RateState(torch.where(units, held, state.activation))

    def total_input(self, state: RateState, current: Tensor) -> Tensor:
        """z = J r + h"""
        return nn.functional.linear(self.activity(state), self.weights) + current

    def relax(self, state: RateState, total_input: Tensor) -> RateState:
        """x += (dt / tau)(z - x)"""
        return RateState(state.activation + self.dt / self.tau * (total_input - state.activation))

    def step(self, state: RateState, current: Tensor) -> RateState:
        return self.relax(state, self.total_input(state, current))

    def fused(
        self, currents: Tensor, state: RateState, every: int, generator: torch.Generator | None
    ) -> tuple[Tensor, RateState]:
        activation = state.activation.detach().expand(len(currents), self.n_units).contiguous()
        activation = activation.clone()
        rates = kernel.simulate(
            self.weights.detach().numpy(),
            activation.numpy(),
            currents.detach().contiguous().numpy(),
            self.kernel_unit,
            every,
        )
        return torch.from_numpy(rates), RateState(activation)
