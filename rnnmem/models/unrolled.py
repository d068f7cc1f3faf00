"""Models whose whole trials are one operation for autograd, with a kernel in each direction."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, ClassVar

import torch
from torch import Tensor

from rnnmem.kernels import unrolled as kernel
from rnnmem.models.base import RecurrentModel, State, in_pieces
from rnnmem.models.casting import has_own_methods, layout, tensor_obstacle
from rnnmem.models.through_time import Drive, Trials

EQUATIONS = (
    "step", "noisy_step", "activity", "phi", "total_input", "recurrent_input", "relax",
    "gather", "spread",
)  # fmt: skip
_IS_PLAIN = ContextVar("is_plain", default=False)


@contextmanager
def plain_path(is_plain: bool) -> Iterator[None]:
    """Keep these models to `step`, wherever they are called from."""
    token = _IS_PLAIN.set(is_plain or _IS_PLAIN.get())
    try:
        yield
    finally:
        _IS_PLAIN.reset(token)


class Unrolled(RecurrentModel[State]):
    """Units whose step is `_relaxed(state, drive + W _signal(state))`.

    Only a class that itself has `_kernel_factors` gets the kernel, since a subclass may differ.
    """

    _first_equations: ClassVar[dict[str, object]]
    _first_layout: object = None  # of its parameters; such a class sets it once it has made them

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._first_equations = {name: getattr(cls, name, None) for name in EQUATIONS}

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
        if len(inputs) == 1:  # many starts may share one input
            inputs = inputs.expand(count_starts(state), -1, -1)
        if inputs.shape[1] < 4 + self.n_units // 100:  # too few to repay packing the weights
            return self._step_by_step(as_drive(inputs).total(), state, every, generator)

        def run(piece: Tensor, state: State) -> tuple[Tensor, State]:
            drive = self._kernel_drive(as_drive(piece), generator)
            given = (*drive, *state, *self._kernel_factors())
            activity, *last = Trials.apply((self, type(state), torch.is_grad_enabled()), *given)
            return activity, type(state)(*last)

        return in_pieces(run, inputs, state, every, self.n_units)

    def _kernel_obstacle(self, inputs: tuple[Tensor, ...]) -> str | None:
        is_other = type(self).fused is not Unrolled.fused
        return super()._kernel_obstacle(inputs) if is_other else self._unroll_obstacle(inputs)

    def _unroll_obstacle(self, inputs: tuple[Tensor, ...]) -> str | None:
        if "_kernel_factors" not in vars(type(self)):
            return f"{type(self).__name__} has no kernel"
        if _IS_PLAIN.get():
            return "the plain path was asked for"
        if obstacle := tensor_obstacle([*inputs, *self.parameters()]):
            return obstacle
        if not all(tensor.numel() for tensor in inputs):
            return "there are no trials"
        if torch.is_autocast_enabled("cpu"):
            return "kernels have no mixed precision"
        return self._change_by_user()

    def _change_by_user(self) -> str | None:
        kind = type(self)
        if has_own_methods(self) or any(
            getattr(kind, name, None) is not first for name, first in kind._first_equations.items()
        ):
            return "a method of this network was replaced"
        if layout(self) != self._first_layout or any(
            isinstance(getattr(self, name), Tensor) for name in _arguments(kind)
        ):
            return "a parameter of this network was added or reshaped, or a constant made a tensor"
        return None


def count_starts(state: Sequence[Tensor]) -> int:
    return max(len(part) if part.ndim == 2 else 1 for part in state)


@cache
def _arguments(kind: type) -> tuple[str, ...]:
    return tuple(inspect.signature(kind).parameters)
