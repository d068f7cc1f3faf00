"""The kernels of whole trials as one operation for autograd."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from rnnmem.kernels import unrolled as kernel
from rnnmem.kernels.cells import STATE
from rnnmem.models.casting import is_followed


class Drive(NamedTuple):
    """What units receive besides each other's signals: weights · inputs + bias + currents."""

    inputs: Tensor  # (trial, step, input)
    weights: Tensor | None = None  # (unit, input), or one such for each network
    bias: Tensor | None = None
    currents: Tensor | None = None  # (trial, step, unit)

    @classmethod
    def of(cls, currents: Tensor) -> "Drive":
        return cls(currents[..., :0], currents=currents)

    def total(self) -> Tensor:
        if self.weights is None:
            assert self.currents is not None
            return self.currents if self.bias is None else self.currents + self.bias
        total = (
            self.inputs.reshape(*self.weights.shape[:-2], -1, self.inputs.shape[2])
            @ self.weights.mT
        )
        total = total if self.bias is None else total + self.bias.unsqueeze(-2)
        total = total.view(*self.inputs.shape[:2], -1)
        return total if self.currents is None else total + self.currents


class Trials(torch.autograd.Function):
    """From the drive, the parts of the state and the factors, to the activity and last state."""

    @staticmethod
    def forward(ctx: Any, caller: tuple[Any, Any, bool], *given: Any) -> Any:
        ctx.model, ctx.state_type, has_gradients = caller
        arrays = [None if each is None else each.numpy(force=True) for each in given]
        drive, start, factors = _split(arrays, ctx.state_type)
        ctx.cell, ctx.weights = ctx.model._kernel_cell(), kernel_weights(drive, factors)
        keep = has_gradients and any(ctx.needs_input_grad)
        activity, tapes = kernel.forwards(
            ctx.cell, ctx.weights, drive.inputs, drive.currents, start, keep
        )
        ctx.save_for_backward(*map(torch.from_numpy, tapes), *given)
        return tuple(map(torch.from_numpy, (activity, *map(np.copy, tapes.end[STATE:]))))

    @staticmethod
    def backward(ctx: Any, *by_outputs: Tensor) -> Any:
        saved, n_tapes = ctx.saved_tensors, len(kernel.Tapes._fields)
        if torch.is_grad_enabled() or _is_mapped(by_outputs):
            return None, *_plain_backward(ctx, saved[n_tapes:], by_outputs)
        tapes = kernel.Tapes(*(tape.numpy() for tape in saved[:n_tapes]))
        by_activity, *by_last = (each.numpy(force=True) for each in by_outputs)
        by = np.zeros(tapes.end.shape, tapes.end.dtype)
        for row, part in enumerate(by_last, STATE):
            by[row] = part
        by_total, by_weights = kernel.backwards(
            ctx.cell, ctx.weights, tapes, np.ascontiguousarray(by_activity), by
        )
        drive, _, factors = _split(saved[n_tapes:], ctx.state_type)
        needed = Drive(*ctx.needs_input_grad[1:5])
        by_inputs = by_currents = None
        if needed.inputs or needed.currents:
            by_trial = torch.from_numpy(by_total).transpose(1, 2).contiguous()
            by_currents = by_trial.flatten(0, 1)
            if needed.inputs and drive.weights is not None:
                by_inputs = (by_trial.flatten(1, 2) @ drive.weights).view(drive.inputs.shape)
        by_weight, by_bias, *by_factors = map(torch.from_numpy, by_parameters(by_weights, factors))
        found = (
            by_inputs,
            by_weight,
            by_bias,
            by_currents,
            *torch.from_numpy(by[STATE:]),
            *by_factors,
        )
        return None, *(
            each if is_needed else None
            for each, is_needed in zip(found, ctx.needs_input_grad[1:], strict=True)
        )


def _split(given: Sequence[Any], state_type: Any) -> tuple[Any, Any, Sequence[Any]]:
    first = len(Drive._fields)
    stop = first + len(state_type._fields)
    return Drive(*given[:first]), state_type(*given[first:stop]), given[stop:]


def kernel_weights(
    drive: Any, factors: Sequence[np.ndarray], readout: np.ndarray | None = None
) -> kernel.Weights:
    """From a `Drive` of arrays."""
    *gather, recurrent = (np.ascontiguousarray(a).reshape(-1, *a.shape[-2:]) for a in factors)
    incoming = np.zeros((*recurrent.shape[:2], drive.inputs.shape[2] + 1), recurrent.dtype)
    if drive.weights is not None:
        incoming[..., :-1] = drive.weights
    if drive.bias is not None:
        incoming[..., -1] = drive.bias
    if readout is None:
        readout = np.empty((0, recurrent.shape[1] + 1), recurrent.dtype)
    return kernel.Weights(recurrent, gather[0] if gather else recurrent[:, :0], incoming, readout)


def by_parameters(by: kernel.Weights, factors: Sequence[Any]) -> tuple[np.ndarray, ...]:
    """The derivatives by the drive's weights, its bias, and each factor."""
    own = ... if factors[0].ndim == 3 else 0
    by_factors = (by.gather[own], by.recurrent[own])[-len(factors) :]
    found = (by.incoming[own, :, :-1], by.incoming[own, :, -1], *by_factors)
    return tuple(map(np.ascontiguousarray, found))


def _is_mapped(tensors: Sequence[Tensor]) -> bool:
    is_batched = torch._C._functorch.is_legacy_batchedtensor
    return any(map(is_batched, tensors)) or is_followed(tensors)


def _plain_backward(ctx: Any, given: Sequence[Any], by_outputs: Sequence[Tensor]) -> list[Any]:
    """The trials again in PyTorch, for a gradient that is itself differentiated or mapped."""
    model, recorded, needed = ctx.model, [], ctx.needs_input_grad[1:]
    with torch.enable_grad():
        # Aliases, or a weight that also shaped the state would be counted by both roads.
        given = [None if each is None else each.view_as(each) for each in given]
        drive, state, factors = _split(given, ctx.state_type)
        for current in drive.total().unbind(1):
            passed = model._signal(state).expand_as(current)
            passed = passed.reshape(*factors[0].shape[:-2], -1, model.n_units)
            for factor in factors:
                passed = passed @ factor.mT
            state = model._relaxed(state, current + passed.view_as(current))
            recorded.append(model.activity(state))
        outputs = (torch.stack(recorded, dim=1), *state)
    wanted, again = list(compress(given, needed)), torch.is_grad_enabled()
    found = iter(
        torch.autograd.grad(outputs, wanted, by_outputs, create_graph=again, allow_unused=True)
    )
    return [next(found) if is_needed else None for is_needed in needed]
