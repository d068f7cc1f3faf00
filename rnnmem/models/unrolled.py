"""Models whose whole trials are one operation for autograd, with a kernel in each direction."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from rnnmem.kernels import unrolled as kernel
from rnnmem.kernels.cells import STATE
from rnnmem.models.base import RecurrentModel, State, in_pieces
from rnnmem.models.casting import has_own_methods, is_followed, tensor_obstacle

FEWEST_STEPS = 4  # that repay packing the weights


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


class Unrolled(RecurrentModel[State]):
    """Units whose step is `_relaxed(state, drive + W _signal(state))`.

    Only a class that itself has `_kernel_factors` gets the kernel, since a subclass may differ.
    """

    @abstractmethod
    def _relaxed(self, state: State, total_input: Tensor) -> State:
        """The state one step later."""

    def _signal(self, state: State) -> Tensor:
        return self.activity(state)

    @abstractmethod
    def _kernel_cell(self) -> kernel.Cell:
        """The two above, in the kernel's terms."""

    def _kernel_drive(self, given: Drive, generator: torch.Generator | None) -> Drive:
        """What the units receive, when the model's currents are `given`."""
        return given

    def _kernel_factors(self) -> Sequence[Tensor]:
        """W, or its two factors in the order in which they act."""
        raise NotImplementedError

    def fused(
        self, currents: Tensor, state: State, every: int, generator: torch.Generator | None
    ) -> tuple[Tensor, State]:
        return self._unroll(Drive.of, currents, state, every, generator)

    def _unroll(
        self,
        as_drive: Callable[[Tensor], Drive],
        inputs: Tensor,
        state: State,
        every: int,
        generator: torch.Generator | None,
    ) -> tuple[Tensor, State]:
        if inputs.shape[1] < FEWEST_STEPS:
            return self._step_by_step(as_drive(inputs).total(), state, every, generator)

        def run(piece: Tensor, state: State) -> tuple[Tensor, State]:
            drive = self._kernel_drive(as_drive(piece), generator)
            given = (*drive, *state, *self._kernel_factors())
            activity, *last = _Trials.apply((self, type(state), torch.is_grad_enabled()), *given)
            return activity, type(state)(*last)

        return in_pieces(run, inputs, state, every, self.n_units)

    def _kernel_obstacle(self, inputs: tuple[Tensor, ...]) -> str | None:
        is_other = type(self).fused is not Unrolled.fused
        return super()._kernel_obstacle(inputs) if is_other else self._unroll_obstacle(inputs)

    def _unroll_obstacle(self, inputs: tuple[Tensor, ...]) -> str | None:
        if "_kernel_factors" not in vars(type(self)):
            return f"{type(self).__name__} has no kernel"
        if obstacle := tensor_obstacle([*inputs, *self.parameters()]):
            return obstacle
        if not all(tensor.numel() for tensor in inputs):
            return "there are no trials"
        if torch.is_autocast_enabled("cpu"):
            return "kernels have no mixed precision"
        if has_own_methods(self) or any(
            isinstance(getattr(self, name), Tensor) for name in _arguments(type(self))
        ):
            return "a method of this network was replaced, or a constant made a tensor"
        return None


@cache
def _arguments(kind: type) -> tuple[str, ...]:
    return tuple(inspect.signature(kind).parameters)


class _Trials(torch.autograd.Function):
    """From the drive, the parts of the state and the factors, to the activity and last state."""

    @staticmethod
    def forward(ctx: Any, caller: tuple[Unrolled, Any, bool], *given: Any) -> Any:
        ctx.model, ctx.state_type, has_gradients = caller
        arrays = [None if each is None else each.numpy(force=True) for each in given]
        drive, start, factors = _split(arrays, ctx.state_type)
        ctx.cell, inputs = ctx.model._kernel_cell(), np.ascontiguousarray(drive.inputs)
        currents = inputs[:0] if drive.currents is None else np.ascontiguousarray(drive.currents)
        ctx.weights, keep = _weights(drive, factors), has_gradients and any(ctx.needs_input_grad)
        activity, tapes = kernel.forwards(ctx.cell, ctx.weights, inputs, currents, start, keep)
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
        own = ... if factors[0].ndim == 3 else 0
        by_inputs = by_currents = None
        if needed.inputs or needed.currents:
            by_trial = torch.from_numpy(by_total).transpose(1, 2).contiguous()
            by_currents = by_trial.flatten(0, 1) if needed.currents else None
            if needed.inputs and drive.weights is not None:
                by_inputs = (by_trial.flatten(1, 2) @ drive.weights).view(drive.inputs.shape)
        found = (
            by_weights.incoming[own, :, :-1] if needed.weights else None,
            by_weights.incoming[own, :, -1] if needed.bias else None,
            *by[STATE:],
            *(each[own] for each in (by_weights.gather, by_weights.recurrent)[-len(factors) :]),
        )
        by_weight, by_bias, *rest = (None if a is None else torch.from_numpy(a) for a in found)
        return None, by_inputs, by_weight, by_bias, by_currents, *rest


def _split(given: Sequence[Any], state_type: Any) -> tuple[Any, Any, Sequence[Any]]:
    first = len(Drive._fields)
    stop = first + len(state_type._fields)
    return Drive(*given[:first]), state_type(*given[first:stop]), given[stop:]


def _weights(drive: Any, factors: Sequence[np.ndarray]) -> kernel.Weights:
    *gather, recurrent = (np.ascontiguousarray(a).reshape(-1, *a.shape[-2:]) for a in factors)
    incoming = np.zeros((*recurrent.shape[:2], drive.inputs.shape[2] + 1), recurrent.dtype)
    if drive.weights is not None:
        incoming[..., :-1] = drive.weights
    if drive.bias is not None:
        incoming[..., -1] = drive.bias
    return kernel.Weights(recurrent, gather[0] if gather else recurrent[:, :0], incoming)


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
