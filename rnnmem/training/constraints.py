"""Limits on the recurrent weights, which are restored after every update."""

from pathlib import Path
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from rnnmem.errors import RnnmemError
from rnnmem.models import TaskNetwork
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Fraction, Settings

Matrix = str | list[list[float]] | None


class ConstraintSettings(Settings):
    excitatory_fraction: Fraction | None
    density: Fraction
    self_connections: bool
    mask: Matrix
    frozen_mask: Matrix
    frozen: list[Literal["input", "recurrent", "readout"]]


class Bounds(nn.Module):
    """Each recurrent weight's lowest and highest value. A masked or frozen weight has just one."""

    low: Tensor
    high: Tensor

    def __init__(self, low: Tensor, high: Tensor) -> None:
        super().__init__()
        self.register_buffer("low", low, persistent=False)
        self.register_buffer("high", high, persistent=False)

    @torch.no_grad()
    def forward(self, network: TaskNetwork) -> None:
        network.core.get_parameter("weights").clamp_(self.low, self.high)


@torch.no_grad()
def apply_constraints(
    network: TaskNetwork, settings: ConstraintSettings, is_new: bool
) -> Bounds | None:
    """Freeze layers, and bring the weights within their bounds. Returns those, if there are any."""
    layers = {
        "input": network.input_layer,
        "recurrent": network.core,
        "readout": network.readout_layer,
    }
    for name in settings.frozen:
        layers[name].requires_grad_(False)
    if not any(parameter.requires_grad for parameter in network.parameters()):
        raise RnnmemError("Everything is frozen. Take a layer out of constraints.frozen.")
    unset = (settings.excitatory_fraction, settings.mask, settings.frozen_mask) == (None,) * 3
    if unset and settings.density == 1 and settings.self_connections:
        return None
    n_units, weights = network.n_units, dict(network.core.named_parameters()).get("weights")
    if weights is None or weights.shape != (n_units, n_units):
        raise RnnmemError(
            f"{type(network.core).__name__} has no parameter `weights` of shape (unit, unit) for "
            "constraints to act on. Leave them out."
        )

    low, high = torch.full_like(weights, -torch.inf), torch.full_like(weights, torch.inf)
    if settings.excitatory_fraction is not None:
        n_excitatory = round(settings.excitatory_fraction * n_units)
        low[:, :n_excitatory], high[:, n_excitatory:] = 0, 0
        if is_new and (weights.clamp(low, high) != weights).any():
            _balance(weights, n_excitatory)
    draws = lasting_generator(network.seed, "connections").random_sample((n_units, n_units))
    absent = torch.from_numpy(draws >= settings.density)
    absent |= torch.eye(n_units, dtype=torch.bool) & (not settings.self_connections)
    if settings.mask is not None:
        absent |= ~read_mask(settings.mask, n_units, "constraints.mask")
    low[absent], high[absent] = 0, 0
    weights.clamp_(low, high)
    if settings.frozen_mask is not None:
        frozen = read_mask(settings.frozen_mask, n_units, "constraints.frozen_mask")
        low[frozen] = high[frozen] = weights[frozen]
    return Bounds(low, high)


def _balance(weights: Tensor, n_excitatory: int) -> None:
    """Give random weights their signs, with as much inhibition as excitation and the same SD."""
    n_inhibitory, size = len(weights) - n_excitatory, weights.norm()
    weights.abs_()
    weights[:, n_excitatory:] *= -max(n_excitatory, 1) / max(n_inhibitory, 1)
    weights *= size / weights.norm()


def read_mask(source: str | list[list[float]], n_units: int, setting: str) -> Tensor:
    try:
        mask = (
            np.load(Path(source), allow_pickle=False)
            if isinstance(source, str)
            else np.array(source)
        )
    except (OSError, ValueError, EOFError):
        raise RnnmemError(
            f"{setting} must be a .npy file of numbers, or a list of equal rows."
        ) from None
    shape = getattr(mask, "shape", None)
    if shape != (n_units, n_units) or not np.isin(mask, (0, 1)).all():
        raise RnnmemError(
            f"{setting} must be a [post, pre] array of 0 and 1 with shape {(n_units, n_units)}; "
            f"its shape is {shape}."
        )
    return torch.from_numpy(mask == 1)
