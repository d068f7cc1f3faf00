"""The network of classic FORCE learning (Sussillo & Abbott 2009, Figure 1A)."""

from typing import Literal

import torch
from pydantic import validate_call
from torch import Tensor, nn

from rnnmem.errors import RnnmemError
from rnnmem.models.rate import RateNetwork, RateState
from rnnmem.models.registry import register_model
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Count, NonNegative, Positive, Whole


@register_model("feedback")
class FeedbackNetwork(RateNetwork):
    """A fixed random network that is fed its own readout, of which only w learns::

        tau dx/dt = -x + J r + u (w·r) + current
        r = phi(x)

    Currents are (trial, step, unit), the activity is r, (trial, time, unit), and `output(r)` is
    w·r, (trial, time, 1). J is `weights`, [post, pre], u is `feedback`, and w is `readout`. Trials
    begin at `start`, which training leaves at the beginning of the pattern's period.

    Args:
        n_units: The number of units.
        gain: J is normal, with SD gain / sqrt(n_units).
        tau: The time constant, in seconds.
        dt: The step, in seconds.
        nonlinearity: phi: tanh or logistic.
        seed: Draws J, u and the first `start`.

    Example:
        >>> network = FeedbackNetwork(20)
        >>> rates, state = network(torch.zeros(1, 50, 20))
        >>> network.output(rates).shape
        torch.Size([1, 50, 1])
    """

    feedback: Tensor
    start: Tensor

    @validate_call
    def __init__(
        self,
        n_units: Count = 500,
        gain: NonNegative = 1.5,
        tau: Positive = 0.01,
        dt: Positive = 0.001,
        nonlinearity: Literal["logistic", "tanh"] = "tanh",
        seed: Whole = 0,
    ) -> None:
        super().__init__(n_units, 0, gain, tau, dt, nonlinearity, seed=seed)
        random = lasting_generator(seed, "feedback")
        self.readout = nn.Parameter(torch.zeros(1, n_units))
        self.register_buffer("feedback", torch.from_numpy(random.uniform(-1, 1, n_units)).float())
        self.register_buffer("start", torch.from_numpy(random.normal(0, 0.5, n_units)).float())

    def initial_state(self, batch: int) -> RateState:
        return RateState(self.start.repeat(batch, 1))

    def require_pinnable(self) -> None:
        raise RnnmemError("PINning cannot train a fed-back readout. Use model=rate, or FORCE.")

    def output(self, activity: Tensor) -> Tensor:
        return nn.functional.linear(activity, self.readout)

    def total_input(self, state: RateState, current: Tensor) -> Tensor:
        return super().total_input(state, current) + self.feedback * self.output(
            self.activity(state)
        )
