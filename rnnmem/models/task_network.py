"""Any model between an input layer and a readout layer, so that it can be trained on any task."""

from typing import Any

import torch
from torch import Tensor, nn

from rnnmem.models.base import RecurrentModel
from rnnmem.seeds import lasting_generator


class TaskNetwork(RecurrentModel[Any]):
    """The state and activity are those of `core`. Both layers are linear, with a bias."""

    def __init__(self, core: RecurrentModel, n_inputs: int, n_outputs: int, seed: int = 0) -> None:
        super().__init__()
        self.core, self.n_outputs, self.seed = core, n_outputs, seed
        self.n_units, self.dt, self.full_activity = core.n_units, core.dt, core.full_activity
        random = lasting_generator(seed, "layers")

        def layer(n_from: int, n_to: int) -> nn.Linear:
            made = nn.utils.skip_init(nn.Linear, n_from, n_to)
            made.weight.data.copy_(torch.from_numpy(random.normal(0, n_from**-0.5, (n_to, n_from))))
            made.bias.data.zero_()
            return made

        self.input_layer = layer(n_inputs, core.n_inputs)
        self.readout_layer = layer(core.n_units, n_outputs)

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

    def activity(self, state: Any) -> Tensor:
        return self.core.activity(state)

    def clamp(self, state: Any, units: Tensor, activity: float) -> Any:
        return self.core.clamp(state, units, activity)

    def output(self, activity: Tensor) -> Tensor:
        return self.readout_layer(activity / self.full_activity)

    def constrain(self) -> None:
        self.core.constrain()
