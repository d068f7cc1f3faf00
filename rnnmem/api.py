"""Running experiments from Python."""

from collections.abc import Mapping, Sequence
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.experiments.runner import execute
from rnnmem.models import DynamicsNetwork, RateNetwork, RateState
from rnnmem.recordings import Recording
from rnnmem.recordings.read import from_memory
from rnnmem.recordings.settings import DataSettings
from rnnmem.runs.config import compose_config, flatten
from rnnmem.runs.result import Result
from rnnmem.tasks.trials import replay_currents


def run(experiment: str, /, **overrides: Any) -> Result:
    """Run an experiment and write its run folder, as the command line does.

    Overrides are config keys, with a dict for a section: `seed=1, model={"n_units": 200}`.
    """
    given = _dotted(overrides)
    config = compose_config(experiment, given)
    config["command"] = f"rnnmem.run({', '.join([repr(experiment), *_keywords(overrides)])})"
    return execute(config, given)


class Fit(Result):
    """A fitted network. Activity is (condition, time, neuron), in the recording's order."""

    model: RateNetwork

    @property
    def pvar(self) -> float:
        return next(number.value for number in self.numbers if number.key == "pvar")

    @property
    def rates(self) -> np.ndarray:
        """The network's rates with learning off, on the scale of `target`."""
        return self.arrays["rates"]

    @property
    def target(self) -> np.ndarray:
        """The recording, with each neuron scaled to a peak of 0.9."""
        return self.arrays["target"]

    @property
    def prediction(self) -> np.ndarray:
        """`rates`, in the units of the recording."""
        return self.arrays["prediction"]

    @property
    def weights(self) -> np.ndarray:
        """[post, pre], with any hidden units after the neurons."""
        return self.arrays["weights"]

    def inputs(self) -> tuple[Tensor, RateState]:
        """The frozen currents and the start state: `fit.model(*fit.inputs())` replays the fit."""
        inputs, start = (torch.tensor(self.arrays[name]) for name in ("inputs", "start"))
        duration = float(np.ptp(self.arrays["times"]))
        return replay_currents(inputs, len(start), duration, self.model.dt), RateState(start)


def fit(
    recording: Recording | ArrayLike,
    *,
    dt: float | None = None,
    axes: str | Sequence[str] | None = None,
    **overrides: Any,
) -> Fit:
    """Fit a network by PINning. Overrides are those of `run("pinning/fit")`, less `data`.

    An array needs `dt`, and is (time, unit) or (condition, time, unit) unless `axes` says
    otherwise. Nothing stays on disk unless `out` names a run folder.
    """
    recording = _as_recording("fit", recording, dt, axes)
    return Fit(**vars(_run_on("fit", "pinning/fit", overrides, recording=recording)))


class DynamicsFit(Result):
    """A network that predicts. Activity is (run, time, neuron), in the recording's own units."""

    model: DynamicsNetwork

    @property
    def weights(self) -> np.ndarray:
        """[post, pre], between the neurons."""
        return self.arrays["weights"]

    def predict(self, inputs: ArrayLike) -> np.ndarray:
        """The activity that follows from `inputs` (run, time, input) alone."""
        return self.model.predict(inputs)

    def forecast(
        self, history: ArrayLike, n_steps: int, inputs: ArrayLike | None = None
    ) -> np.ndarray:
        """The `n_steps` samples that follow recorded activity. `inputs` cover both."""
        return self.model.forecast(history, n_steps, inputs)


def fit_dynamics(
    recording: Recording | ArrayLike,
    *,
    dt: float | None = None,
    axes: str | Sequence[str] | None = None,
    inputs: Any = None,
    **overrides: Any,
) -> DynamicsFit:
    """Fit a network that is driven only by `inputs`, and score it on data that it has not seen.

    Args:
        recording: A `Recording`, or an array.
        dt: An array's seconds per sample.
        axes: An array's axes; (time, unit) or (condition, time, unit) by default. For runs of
            neurons that were recorded together, give "trial,time,unit".
        inputs: An array (run, time, input), a file, or entries such as
            `{"column": "direction", "kind": "angle", "window": (0, 0.1)}`.
        overrides: Those of `run("dynamics/fit")`, less `data`. Nothing stays on disk unless `out`
            names a run folder.
    """
    recording = _as_recording("fit_dynamics", recording, dt, axes)
    objects = {"recording": recording, "given_inputs": inputs}
    return DynamicsFit(**vars(_run_on("fit_dynamics", "dynamics/fit", overrides, **objects)))


def _as_recording(
    function: str, data: Recording | ArrayLike, dt: float | None, axes: str | Sequence[str] | None
) -> Recording:
    if isinstance(data, Recording):
        if dt is not None or axes is not None:
            raise RnnmemError("A Recording has its own dt and axes. Leave them out.")
        return data
    if dt is None and isinstance(data, np.ndarray | Tensor):
        raise RnnmemError(f"Give the array's seconds per sample, as in {function}(array, dt=0.02).")
    return from_memory(data, DataSettings.of(axes=axes, dt=dt), usual_axes=True)


def _run_on(function: str, experiment: str, overrides: dict[str, Any], **objects: Any) -> Result:
    """Run an experiment on data in memory."""
    given = _dotted(overrides)
    if any(key.split(".")[0] == "data" for key in given):
        raise RnnmemError(
            f"{function} takes the data as they are. Give data settings to read_recording."
        )
    config = compose_config(experiment, given)
    config["command"] = f"rnnmem.{function}({', '.join(['recording', *_keywords(overrides)])})"
    keep = bool(config["out"] or config["resume"])
    with TemporaryDirectory() as scratch:
        config = config if keep else {**config, "out": scratch}
        # A checkpoint's data settings say nothing about this recording, so none are inherited.
        keys = [*given, "data"] if config["init_from"] else given
        return execute(config, keys, write=keep, **objects)


def _dotted(overrides: dict[str, Any]) -> dict[str, Any]:
    """An empty section, as in `model={}`, changes nothing."""
    if isinstance(overrides.get("inputs"), Mapping):  # one entry, and not a section
        overrides = {**overrides, "inputs": [overrides["inputs"]]}
    flat = flatten(overrides)
    return {key: value for key, value in flat.items() if not isinstance(value, Mapping)}


def _keywords(overrides: dict[str, Any]) -> list[str]:
    return [
        f"{key}={value!r}" if key.isidentifier() else f"**{ {key: value}!r}"
        for key, value in overrides.items()
    ]
