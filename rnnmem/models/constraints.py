"""Limits on recurrent weights: each one's lowest and highest value."""

from os import PathLike
from typing import Literal

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.models.base import RecurrentModel
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Fraction, Settings

Matrix = str | list[list[float]] | None
Layer = Literal["input", "recurrent", "readout"]


class ConstraintSettings(Settings):
    excitatory_fraction: Fraction | None = None
    density: Fraction = 1.0
    self_connections: bool = True
    mask: Matrix = None
    frozen_mask: Matrix = None
    frozen: list[Layer] = []  # noqa: RUF012 (pydantic copies it)


@torch.no_grad()
def bound_weights(
    model: RecurrentModel, settings: ConstraintSettings, seed: int, balance: bool
) -> Tensor | None:
    """Bring the weights within their bounds, and return those as (lowest and highest, ...).

    A masked or frozen weight has just one value.
    """
    if settings == ConstraintSettings(frozen=settings.frozen):
        return None
    n_units, weights = model.n_units, dict(model.named_parameters()).get("weights")
    if weights is None or weights.shape[-2:] != (n_units, n_units):
        raise RnnmemError(
            f"{type(model).__name__} has no parameter `weights` of shape (unit, unit) for "
            "constraints to act on. Leave them out."
        )
    draws = lasting_generator(seed, "connections").random_sample((n_units, n_units))
    absent = torch.from_numpy(draws >= settings.density)
    absent |= torch.eye(n_units, dtype=torch.bool) & (not settings.self_connections)
    if settings.mask is not None:
        absent |= ~read_mask(settings.mask, n_units, "constraints.mask")
    frozen = torch.zeros_like(absent)
    if settings.frozen_mask is not None:
        frozen = read_mask(settings.frozen_mask, n_units, "constraints.frozen_mask")

    bounds = torch.stack([torch.full_like(weights, end) for end in (-torch.inf, torch.inf)])
    if settings.excitatory_fraction is not None:
        n_excitatory = round(settings.excitatory_fraction * n_units)
        bounds[0, ..., :n_excitatory], bounds[1, ..., n_excitatory:] = 0, 0
        if balance and (weights.clamp(*bounds) != weights).any():
            _balance(weights, n_excitatory)
    bounds.masked_fill_(absent.to(weights.device), 0)
    weights.clamp_(*bounds)
    return torch.where(frozen.to(weights.device), weights, bounds)


def _balance(weights: Tensor, n_excitatory: int) -> None:
    """Give random weights their signs, with as much inhibition as excitation and the same SD."""
    n_inhibitory, size = len(weights) - n_excitatory, weights.norm()
    weights.abs_()
    weights[:, n_excitatory:] *= -max(n_excitatory, 1) / max(n_inhibitory, 1)
    weights *= size / weights.norm()


def read_mask(source: ArrayLike | PathLike[str], n_units: int, setting: str) -> Tensor:
    try:
        mask = (
            np.load(source, allow_pickle=False)
            if isinstance(source, str | PathLike)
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
