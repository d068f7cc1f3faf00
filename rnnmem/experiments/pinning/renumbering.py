"""A PINned network whose neurons have been put in another order than its seed drew them in."""

from dataclasses import replace

import numpy as np
import torch

from rnnmem.errors import RnnmemError
from rnnmem.models import RateNetwork
from rnnmem.training.checkpoints import Checkpoint

WEIGHTS, PLASTIC = "model.weights", "model.plastic_order"


def renumbered(saved: Checkpoint, order: np.ndarray) -> Checkpoint:
    """The same network, in which unit i is the checkpoint's `order[i]`. Hidden units stay last."""
    tensors = dict(saved.tensors)
    if {name for name in tensors if name.startswith("model.")} != {WEIGHTS, PLASTIC}:
        raise RnnmemError(
            f"The neurons of model={saved.model_name} cannot be put in another order. "
            f"Give them in the order of {saved.path}."
        )
    units = torch.arange(len(tensors[WEIGHTS]))
    units[: len(order)] = torch.from_numpy(order)
    tensors[WEIGHTS] = tensors[WEIGHTS][units[:, None], units]
    # Each plastic unit keeps its place in this list, so the RLS matrix needs no change.
    tensors[PLASTIC] = units.argsort()[tensors[PLASTIC]]
    for name in ("trials.inputs", "trials.start"):
        tensors[name] = tensors[name][..., units]
    return replace(saved, tensors=tensors)


def drawn_as(model: RateNetwork) -> np.ndarray:
    """Each unit's index in the seed's draws: of the first weights, and of the frozen input."""
    return _as_drawn(model)[1]


def first_weights(model: RateNetwork) -> np.ndarray:
    """The weights before any training, in the network's present order."""
    fresh, units = _as_drawn(model)
    return fresh.weights.detach().numpy()[np.ix_(units, units)]


def _as_drawn(model: RateNetwork) -> tuple[RateNetwork, np.ndarray]:
    # `plastic_order` names every unit and is renumbered with them, so it records every move.
    fresh = type(model)(**model.arguments)
    return fresh, fresh.plastic_order[model.plastic_order.cpu().argsort()].numpy()
