"""Rate units whose weights have a low rank (Mastrogiuseppe & Ostojic 2018)."""

import torch
from pydantic import validate_call
from torch import Tensor, nn
from torch.nn.functional import linear

from rnnmem.errors import RnnmemError
from rnnmem.models.casting import layout
from rnnmem.models.rate import RateUnits, Response
from rnnmem.models.registry import register_model
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Count, Finite, NonNegative, Positive, Whole


class Factorised:
    """Weights W = left right / sqrt(rank n_units), so that W r is `spread(gather(r))`."""

    n_units: int
    left: Tensor | None  # [post, latent]; without it, each unit is a latent variable
    right: Tensor  # [latent, pre]

    def gather(self, rates: Tensor) -> Tensor:
        """(..., unit) to (..., latent)."""
        return linear(rates, self.right) / self.n_units**0.5

    def spread(self, latent: Tensor) -> Tensor:
        """(..., latent) to (..., unit)."""
        return latent if self.left is None else linear(latent, self.left) / len(self.right) ** 0.5

    @property
    def weights(self) -> Tensor:
        """W, [post, pre]."""
        return self.spread(self.right.T).T / self.n_units**0.5


@register_model("low_rank")
class LowRankNetwork(Factorised, RateUnits):
    """The units of `RateNetwork`, which reach each other only through `rank` latent variables::

        tau dx/dt = -x + W r + current + b + noise sqrt(2 tau) xi(t)
        r = phi(x - threshold)
        W = left right / sqrt(rank n_units)

    Currents are (trial, step, unit), and the activity is r, (trial, time, unit). What learns is
    `left` (unit, rank) and `right` (rank, unit). `weights` gives W, [post, pre].

    Args:
        n_units: The number of units.
        rank: The number of latent variables, at most `n_units`.
        gain: The factors start normal, such that W has SD gain / sqrt(n_units).
        tau: The time constant, in seconds.
        dt: The step, in seconds.
        nonlinearity: phi: logistic, tanh, relu or softplus.
        threshold: Subtracted from x before phi.
        bias: Whether there is a trainable b, `biases` (unit,). It starts at 0.
        noise: The SD that noise gives x in a unit without connections, whatever `dt` is.
        seed: Draws the factors.

    Example:
        >>> network = LowRankNetwork(20, rank=2)
        >>> rates, state = network(torch.ones(3, 10, 20))
        >>> rates.shape, int(torch.linalg.matrix_rank(network.weights))
        (torch.Size([3, 10, 20]), 2)
    """

    initial_only = ("rank", "gain", "bias", "seed")
    left: Tensor

    @validate_call
    def __init__(
        self,
        n_units: Count = 64,
        rank: Count = 4,
        gain: NonNegative = 1.0,
        tau: Positive = 0.1,
        dt: Positive = 0.02,
        nonlinearity: Response = "tanh",
        threshold: Finite = 0.0,
        bias: bool = False,
        noise: NonNegative = 0.0,
        seed: Whole = 0,
    ) -> None:
        super().__init__(n_units, tau, dt, nonlinearity, threshold, bias, noise)
        if rank > n_units:
            raise RnnmemError(f"model.rank={rank} cannot exceed model.n_units={n_units}.")
        self.rank, self.gain, self.seed, self.bias, self.noise = rank, gain, seed, bias, noise
        left, right = lasting_generator(seed, "weights").standard_normal((2, n_units * rank))
        # Only one factor takes the gain: were both 0, neither would have a gradient.
        self.left = nn.Parameter(torch.from_numpy(left).float().view(n_units, rank))
        self.right = nn.Parameter(torch.from_numpy(gain * right).float().view(rank, n_units))
        self._first_layout = layout(self)

    def recurrent_input(self, rates: Tensor) -> Tensor:
        return self.spread(self.gather(rates))

    def _kernel_factors(self) -> tuple[Tensor, Tensor]:
        return self.right / self.n_units**0.5, self.left / len(self.right) ** 0.5
