"""Limits on recurrent weights: each one's lowest and highest value."""

from os import PathLike
from typing import Literal

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.models.base import RecurrentModel
from rnnmem.models.gated import GatedNetwork
from rnnmem.models.low_rank import LowRankNetwork
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Fraction, Settings

NO_LIMIT = 1e30  # and not infinity, which a callback that averages buffers would turn into NaN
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
    if isinstance(model, LowRankNetwork):
        return _bound_factors(model, settings, balance)
    n_units, weights = model.n_units, dict(model.named_parameters()).get("weights")
    if weights is None or weights.shape[-2:] != (n_units, n_units):
        raise RnnmemError(
            f"{type(model).__name__} has no parameter `weights` of shape (unit, unit) for "
            "constraints to act on. Leave them out."
        )
    if isinstance(model, GatedNetwork) and settings.excitatory_fraction is not None:
        raise RnnmemError(
            f"Dale's law has no meaning for {type(model).__name__}: a weight onto a gate neither "
            "excites nor inhibits. Leave out constraints.excitatory_fraction, or use model=stp."
        )
    draws = lasting_generator(seed, "connections").random_sample((n_units, n_units))
    absent = torch.from_numpy(draws >= settings.density)
    absent |= torch.eye(n_units, dtype=torch.bool) & (not settings.self_connections)
    if settings.mask is not None:
        absent |= ~read_mask(settings.mask, n_units, "constraints.mask")
    frozen = torch.zeros_like(absent)
    if settings.frozen_mask is not None:
        frozen = read_mask(settings.frozen_mask, n_units, "constraints.frozen_mask")

    bounds = _sign_bounds(weights, settings.excitatory_fraction, balance)
    bounds.masked_fill_(absent.to(weights.device), 0)
    weights.clamp_(*bounds)
    return torch.where(frozen.to(weights.device), weights, bounds)


def clamp_weights(model: RecurrentModel, bounds: Tensor) -> None:
    """Put the weights back within the bounds that `bound_weights` gave."""
    if isinstance(model, LowRankNetwork):
        model.left.clamp_(min=0)
        model.right.clamp_(*bounds)
    else:
        model.get_parameter("weights").clamp_(*bounds)


def _bound_factors(model: LowRankNetwork, settings: ConstraintSettings, balance: bool) -> Tensor:
    """Dale's law at any rank: with `left` at or above 0, W takes the signs of `right`'s columns."""
    possible = {"excitatory_fraction", "frozen"}
    if refused := settings.model_dump(exclude=possible, exclude_defaults=True):
        raise RnnmemError(
            f"constraints.{next(iter(refused))} cannot apply to a low-rank network: fixing single "
            "weights would raise its rank. Leave it out, or use model=rate."
        )
    if balance:
        model.left.abs_()
    bounds = _sign_bounds(model.right, settings.excitatory_fraction, balance)
    clamp_weights(model, bounds)
    return bounds


def _sign_bounds(weights: Tensor, excitatory_fraction: float | None, balance: bool) -> Tensor:
    bounds = torch.stack([torch.full_like(weights, end) for end in (-NO_LIMIT, NO_LIMIT)])
    if excitatory_fraction is not None:
        n_excitatory = round(excitatory_fraction * weights.shape[-1])
        bounds[0, ..., :n_excitatory], bounds[1, ..., n_excitatory:] = 0, 0
        if balance and (weights.clamp(*bounds) != weights).any():
            _balance(weights, n_excitatory)
    return bounds


def _balance(weights: Tensor, n_excitatory: int) -> None:
    """Give random weights their signs, with as much inhibition as excitation and the same SD."""
    n_inhibitory, size = weights.shape[-1] - n_excitatory, weights.norm()
    weights.abs_()
    weights[..., n_excitatory:] *= -max(n_excitatory, 1) / max(n_inhibitory, 1)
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
