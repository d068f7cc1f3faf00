"""A rate network with short-term facilitation and depression (Mongillo, Barak & Tsodyks 2008)."""

from typing import NamedTuple

import torch
from pydantic import validate_call
from torch import Tensor, nn

from rnnmem.errors import RnnmemError
from rnnmem.kernels.cells import STP
from rnnmem.kernels.unrolled import Cell
from rnnmem.models.casting import layout
from rnnmem.models.registry import register_model
from rnnmem.models.unrolled import Unrolled
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Count, Fraction, NonNegative, Positive, Whole


class STPState(NamedTuple):
    rate: Tensor  # Hz, (trial, unit)
    available: Tensor  # x, the fraction of transmitter
    utilisation: Tensor  # u, the fraction of it that a spike releases


@register_model("stp")
class STPNetwork(Unrolled[STPState]):
    """Rectified units whose outgoing synapses facilitate and depress::

        tau dr/dt = -r + relu(W (u x r) + current)
        dx/dt = (1 - x) / tau_x - u x r
        du/dt = (U - u) / tau_u + U (1 - u) r

    x is the fraction of transmitter that is available, and u the fraction of it that a spike
    releases. Facilitating units recover x quickly and u slowly, from a low U. Depressing units do
    the reverse. The two kinds are interleaved.

    Currents are (trial, step, unit), and the activity is r, (trial, time, unit), both in Hz. W is
    `weights`, [post, pre].

    Args:
        n_units: The number of units.
        facilitating_fraction: The share of them that facilitate.
        gain: W starts normal, with SD gain / sqrt(n_units).
        tau: The time constant of the rates, in seconds.
        tau_fast: tau_x of facilitating units and tau_u of depressing ones, in seconds.
        tau_slow: tau_u of facilitating units and tau_x of depressing ones, in seconds.
        facilitating_utilisation: U of facilitating units.
        depressing_utilisation: U of depressing units.
        dt: The step, in seconds.
        seed: Draws W.

    Example:
        >>> network = STPNetwork(10)
        >>> rates, state = network(torch.full((3, 50, 10), 5.0))
        >>> rates.shape, bool((state.available < 1).all())
        (torch.Size([3, 50, 10]), True)
    """

    initial_only = ("gain", "seed")
    # Hz. Well below this rate the synapses hardly change, and so hold nothing to learn from.
    typical_current = 5.0
    facilitates: Tensor

    @validate_call
    def __init__(
        self,
        n_units: Count = 64,
        facilitating_fraction: Fraction = 0.5,
        gain: NonNegative = 2.0,
        tau: Positive = 0.1,
        tau_fast: Positive = 0.2,
        tau_slow: Positive = 1.5,
        facilitating_utilisation: Fraction = 0.15,
        depressing_utilisation: Fraction = 0.45,
        dt: Positive = 0.02,
        seed: Whole = 0,
    ) -> None:
        super().__init__()
        if dt >= (fastest := min(tau, tau_fast, tau_slow)):
            raise RnnmemError(
                f"model.dt={dt:g} must be below the shortest time constant, {fastest:g} s."
            )
        self.n_units, self.facilitating_fraction, self.gain = n_units, facilitating_fraction, gain
        self.tau, self.tau_fast, self.tau_slow, self.dt, self.seed = (
            tau,
            tau_fast,
            tau_slow,
            dt,
            seed,
        )
        self.facilitating_utilisation = facilitating_utilisation
        self.depressing_utilisation = depressing_utilisation
        draws = lasting_generator(seed, "weights").standard_normal((n_units, n_units))
        self.weights = nn.Parameter(torch.from_numpy(draws * gain / n_units**0.5).float())
        kinds = (
            (torch.arange(n_units + 1, dtype=torch.float64) * facilitating_fraction).floor().diff()
        )
        self.register_buffer("facilitates", kinds.float(), persistent=False)
        self._first_layout = layout(self)

    def _by_kind(self, facilitating: float, depressing: float) -> Tensor:
        return depressing + (facilitating - depressing) * self.facilitates.to(self.weights.dtype)

    @property
    def _resting_utilisation(self) -> Tensor:
        return self._by_kind(self.facilitating_utilisation, self.depressing_utilisation)

    def initial_state(self, batch: int) -> STPState:
        zeros = self.weights.new_zeros(batch, self.n_units)
        return STPState(zeros, zeros + 1, zeros + self._resting_utilisation)

    @property
    def _recovery_times(self) -> tuple[Tensor, Tensor]:
        """tau_x and tau_u"""
        fast, slow = self.tau_fast, self.tau_slow
        return self._by_kind(fast, slow), self._by_kind(slow, fast)

    def step(self, state: STPState, current: Tensor) -> STPState:
        total = nn.functional.linear(self._signal(state), self.weights) + current
        return self._relaxed(state, total)

    def _signal(self, state: STPState) -> Tensor:
        r, x, u = state
        return u * x * r

    def _relaxed(self, state: STPState, total_input: Tensor) -> STPState:
        (r, x, u), (tau_x, tau_u), resting = state, self._recovery_times, self._resting_utilisation
        return STPState(
            r + self.dt / self.tau * (total_input.relu() - r),
            (x + self.dt * ((1 - x) / tau_x - u * x * r)).clamp(0, 1),
            (u + self.dt * ((resting - u) / tau_u + resting * (1 - u) * r)).clamp(0, 1),
        )

    def _kernel_cell(self) -> Cell:
        speeds = (1 / tau.numpy() for tau in self._recovery_times)
        return Cell(STP, (self.dt / self.tau, self.dt, self._resting_utilisation.numpy(), *speeds))

    def _kernel_factors(self) -> tuple[Tensor]:
        return (self.weights,)
