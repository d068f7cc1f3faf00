"""Any model between an input layer and a readout layer, so that it can be trained on any task."""

from collections.abc import Sequence
from functools import partial
from itertools import compress
from os import PathLike
from typing import Any, get_args

import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from rnnmem.models.base import RecurrentModel, in_pieces
from rnnmem.models.casting import cast, has_own_methods, is_built_in, is_plain_layer
from rnnmem.models.constraints import ConstraintSettings, Layer, bound_weights, clamp_weights
from rnnmem.models.through_time import Drive
from rnnmem.models.unrolled import Unrolled
from rnnmem.plain import plain
from rnnmem.seeds import lasting_generator
from rnnmem.settings import checking


class TaskNetwork(RecurrentModel[Any]):
    """A model between two linear layers, which fit it to a task's inputs and outputs::

        current = input_layer(input)
        output = readout_layer(activity / core.full_activity)

    Inputs are (trial, step, n_inputs). The state and the activity, (trial, time, unit), are those
    of `core`, and `output(activity)` is (trial, time, n_outputs). Both layers have a bias.

    Args:
        core: The recurrent model.
        n_inputs: The task's number of inputs.
        n_outputs: Its number of outputs.
        seed: Draws the two layers, and the connections that `set_constraints` leaves out.

    Example:
        >>> from rnnmem.models import STPNetwork
        >>> network = TaskNetwork(STPNetwork(10), n_inputs=3, n_outputs=2)
        >>> rates, state = network(torch.ones(4, 20, 3))
        >>> rates.shape, network.output(rates).shape
        (torch.Size([4, 20, 10]), torch.Size([4, 20, 2]))
    """

    weight_bounds: Tensor | None  # the lowest and the highest value of each recurrent weight
    frozen_layers: Tensor | None  # for the input, recurrent and readout layers: 1 if frozen

    def __init__(self, core: RecurrentModel, n_inputs: int, n_outputs: int, seed: int = 0) -> None:
        super().__init__()
        self.core, self.n_outputs, self.seed = core, n_outputs, seed
        self.n_units, self.dt, self.full_activity = core.n_units, core.dt, core.full_activity
        random = lasting_generator(seed, "layers")

        def layer(n_from: int, n_to: int, size: float = 1.0) -> nn.Linear:
            made = nn.utils.skip_init(nn.Linear, n_from, n_to)
            draws = random.normal(0, size * n_from**-0.5, (n_to, n_from))
            made.weight.data.copy_(torch.from_numpy(draws))
            made.bias.data.zero_()
            return made

        self.input_layer = layer(n_inputs, core.n_inputs, core.typical_current)
        self.readout_layer = layer(core.n_units, n_outputs)
        self.register_buffer("weight_bounds", None)
        self.register_buffer("frozen_layers", None)
        self._turned_off: list[str] = []

    @property
    def n_inputs(self) -> int:
        return self.input_layer.in_features

    def extra_repr(self) -> str:
        return ""

    def initial_state(self, batch: int) -> Any:
        return self.core.initial_state(batch)

    def step(self, state: Any, current: Tensor) -> Any:
        return self.core.step(state, self.input_layer(current))

    def noisy_step(self, state: Any, current: Tensor, generator: torch.Generator | None) -> Any:
        return self.core.noisy_step(state, self.input_layer(current), generator)

    def fused(
        self, currents: Tensor, state: Any, every: int, generator: torch.Generator | None
    ) -> tuple[Tensor, Any]:
        assert isinstance(self.core, Unrolled)
        as_drive = partial(Drive, weights=self.input_layer.weight, bias=self.input_layer.bias)
        return self.core._unroll(as_drive, currents, state, every, generator)

    def _step_by_step(
        self, currents: Tensor, state: Any, every: int, generator: torch.Generator | None
    ) -> tuple[Tensor, Any]:
        """The input layer takes many steps in one product."""
        if not (self._is_as_built and is_built_in(self.core)):
            return super()._step_by_step(currents, state, every, generator)

        def run(piece: Tensor, state: Any) -> tuple[Tensor, Any]:
            by_step = self.input_layer(piece.transpose(0, 1))  # so that each step's are together
            return self.core._step_by_step(by_step.transpose(0, 1), state, 1, generator)

        return in_pieces(run, currents, state, every, self.core.n_inputs)

    @property
    def _is_as_built(self) -> bool:
        """A user's subclass, layer or hook may count on seeing one step at a time."""
        is_ours = type(self) is TaskNetwork and not has_own_methods(self)
        return is_ours and is_plain_layer(self.input_layer)

    def _kernel_obstacle(self, inputs: tuple[Tensor, ...]) -> str | None:
        if type(self).fused is not TaskNetwork.fused:
            return super()._kernel_obstacle(inputs)
        if not (self._is_as_built and isinstance(self.core, Unrolled)):
            return f"there is no kernel for these layers around {type(self.core).__name__}"
        return self.core._unroll_obstacle((*inputs, *self.input_layer.parameters()))

    def activity(self, state: Any) -> Tensor:
        return self.core.activity(state)

    def clamp(self, state: Any, units: Tensor, activity: float) -> Any:
        return self.core.clamp(state, units, activity)

    def nudge(self, state: Any, change: Tensor) -> Any:
        return self.core.nudge(state, change)

    def output(self, activity: ArrayLike) -> Tensor:
        values = cast(activity, self.readout_layer.weight, "activity")
        return self.readout_layer(
            values if self.full_activity == 1 else values / self.full_activity
        )

    def set_constraints(
        self,
        *,
        excitatory_fraction: float | None = None,
        density: float = 1.0,
        self_connections: bool = True,
        mask: ArrayLike | PathLike[str] | None = None,
        frozen_mask: ArrayLike | PathLike[str] | None = None,
        frozen: Sequence[Layer] = (),
        balance: bool = True,
    ) -> "TaskNetwork":
        """Limit the recurrent weights, in place of any earlier limits. Checkpoints keep them.

        Args:
            excitatory_fraction: Dale's law: this share of the units, the first, only excite, and
                the rest only inhibit.
            density: The fraction of connections that exist, chosen at random.
            self_connections: False keeps the diagonal at 0.
            mask: An array or a .npy file, [post, pre]: 0 where there is no connection.
            frozen_mask: The same: 1 where a weight keeps its present value.
            frozen: Layers that do not learn, from "input", "recurrent" and "readout".
            balance: Under Dale's law, turn the signs of the weights, and scale inhibition to match
                excitation. False sets wrong signs to 0 instead, which suits a trained network.

        >>> from rnnmem.models import STPNetwork
        >>> network = TaskNetwork(STPNetwork(10), 2, 1).set_constraints(excitatory_fraction=0.8)
        >>> bool((network.core.weights[:, 8:] <= 0).all())
        True
        """
        with checking("constraints"):
            settings = ConstraintSettings(
                excitatory_fraction=excitatory_fraction,
                density=density,
                self_connections=self_connections,
                mask=plain(mask),
                frozen_mask=plain(frozen_mask),
                frozen=plain(frozen),
            )
        self.weight_bounds = bound_weights(self.core, settings, self.seed, balance)
        flags = torch.tensor([layer in frozen for layer in get_args(Layer)])
        self.frozen_layers = flags.to(self.input_layer.bias) if frozen else None
        self._freeze()
        return self

    @torch.no_grad()
    def constrain(self) -> None:
        self.core.constrain()
        if self.weight_bounds is not None:
            clamp_weights(self.core, self.weight_bounds)

    def _freeze(self) -> None:
        for name in self._turned_off:
            self.get_parameter(name).requires_grad_(True)
        flags = [False] * 3 if self.frozen_layers is None else self.frozen_layers.tolist()
        self._turned_off = [
            name
            for layer in compress(("input_layer", "core", "readout_layer"), flags)
            for name, parameter in self.get_submodule(layer).named_parameters(layer)
            if parameter.requires_grad
        ]
        for name in self._turned_off:
            self.get_parameter(name).requires_grad_(False)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *more: Any) -> None:
        """Limits come with the weights. Weights that bring none leave this network's in place."""
        for name in ("weight_bounds", "frozen_layers"):
            if prefix + name in state:
                setattr(self, name, state[prefix + name].clone().to(self.input_layer.bias.device))
            elif getattr(self, name) is not None:
                state[prefix + name] = getattr(self, name)
        super()._load_from_state_dict(state, prefix, *more)
        self._freeze()
