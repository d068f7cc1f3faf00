"""A window's loss and its gradient straight from the kernels, with the readout inside them.

For a small network, autograd's bookkeeping takes longer than the arithmetic, and so does writing
the activity to memory and reading it back.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.kernels import unrolled as kernel
from rnnmem.kernels.cells import STATE
from rnnmem.models import LogisticNetwork, RecurrentModel, TaskNetwork
from rnnmem.models.casting import is_plain_layer, is_untouched
from rnnmem.models.rate import RateUnits
from rnnmem.models.stp import STPNetwork
from rnnmem.models.through_time import Drive, by_parameters, kernel_weights
from rnnmem.tasks.base import Batch, ChoiceTask, Task


def has_kernel_loss(model: RecurrentModel, task: Task, inputs: Tensor) -> bool:
    """Whether nothing of a user's could miss the calls that it leaves out."""
    if type(model) is TaskNetwork and not (
        isinstance(model.core, RateUnits | STPNetwork) and is_plain_layer(model.readout_layer)
    ):
        return False
    return (
        (is_untouched(model, TaskNetwork) or is_untouched(model, LogisticNetwork))
        and getattr(task.loss, "__func__", None) in (Task.loss, ChoiceTask.loss)
        and not inputs.requires_grad
        and model.uses_kernel("auto", inputs)
    )


def kernel_loss(
    model: Any, task: Task, window: Batch, state: Any, generator: torch.Generator | None
) -> tuple[Tensor, Any]:
    """The task's loss, summed over networks, and the next state, without a gradient."""
    core, given, layer, readout = _parts(model, window.inputs)
    drive, factors = core._kernel_drive(given, generator), core._kernel_factors()
    arrays: Any = Drive._make(None if each is None else _array(each) for each in drive)
    cell, start = core._kernel_cell(), [_array(part) for part in state]
    weights = kernel_weights(arrays, [_array(factor) for factor in factors], readout)
    output, tapes = kernel.forwards(cell, weights, arrays.inputs, arrays.currents, start, True)
    loss, by_output = _loss(task, output, window)
    by_end = np.zeros(tapes.end.shape, output.dtype)
    by = kernel.backwards(cell, weights, tapes, by_output, by_end)[1]
    gradients = by_parameters(by, factors)
    if layer:
        gradients += (by.readout / model.full_activity, by_output.sum(axis=0).sum(axis=0))
    parameters = (drive.weights, drive.bias, *factors, *layer)
    known = _Known.apply((loss, model.n_networks, gradients), *parameters)
    return known, type(state)(*map(torch.from_numpy, tapes.end[STATE:]))


def _parts(model: Any, inputs: Tensor) -> tuple[Any, Drive, tuple[Tensor, ...], np.ndarray]:
    """The recurrent core, its currents, the readout's parameters, and the kernel's readout."""
    if isinstance(model, LogisticNetwork):
        last_unit = np.eye(1, model.n_units + 1, model.n_units - 1, _array(inputs).dtype)
        return model, Drive.of(inputs), (), last_unit
    first, last = model.input_layer, model.readout_layer
    readout = np.column_stack((_array(last.weight) / model.full_activity, _array(last.bias)))
    return model.core, Drive(inputs, first.weight, first.bias), (last.weight, last.bias), readout


def _array(tensor: Tensor) -> Any:
    return tensor.numpy(force=True)


def _loss(task: Task, output: np.ndarray, window: Batch) -> tuple[Any, np.ndarray]:
    """And its derivative by the output."""
    is_whole = output.shape == window.targets.shape and output.shape[:2] == window.mask.shape
    if type(task).loss is Task.loss and is_whole:
        mask, errors = _array(window.mask), output - _array(window.targets)
        weights = mask * (2 / (max(mask.sum(), 1) * output.shape[2]))
        by_output = errors * weights.repeat(output.shape[2]).reshape(output.shape)
        return (errors * by_output).sum() / 2, np.ascontiguousarray(by_output)
    with torch.enable_grad():
        loss = task.loss(leaf := torch.from_numpy(output).requires_grad_(), window)
    return _array(loss), _array(torch.autograd.grad(loss, leaf)[0].contiguous())


class _Known(torch.autograd.Function):
    """A multiple of a value whose gradients have been worked out."""

    @staticmethod
    def forward(ctx: Any, known: tuple[Any, int, tuple[np.ndarray, ...]], *_: Any) -> Tensor:
        value, ctx.factor, ctx.gradients = known
        return torch.from_numpy(np.array(value * ctx.factor))

    @staticmethod
    def backward(ctx: Any, by_value: Tensor) -> Any:
        if torch.is_grad_enabled():
            raise RnnmemError('For second derivatives of this loss, give BPTT backend="torch".')
        factor, pairs = (
            ctx.factor * by_value.item(),
            zip(ctx.needs_input_grad[1:], ctx.gradients, strict=False),
        )
        return None, *(
            torch.from_numpy(each * factor) if is_needed else None for is_needed, each in pairs
        )
