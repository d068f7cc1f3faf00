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
from rnnmem.models import RateNetwork, RateState
from rnnmem.recordings import Recording, as_recording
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
    if isinstance(recording, Recording):
        if dt is not None or axes is not None:
            raise RnnmemError("A Recording has its own dt and axes. Leave them out.")
    else:
        if dt is None:
            raise RnnmemError("Give the array's seconds per sample, as in fit(array, dt=0.02).")
        usual = ("condition", "time", "unit") if np.ndim(recording) > 2 else ("time", "unit")
        recording = as_recording(recording, axes=axes or usual, dt=dt)
    given = _dotted(overrides)
    if any(key.split(".")[0] == "data" for key in given):
        raise RnnmemError("fit takes the data as they are. Give data settings to read_recording.")
    config = compose_config("pinning/fit", given)
    config["command"] = f"rnnmem.fit({', '.join(['recording', *_keywords(overrides)])})"
    keep = bool(config["out"] or config["resume"])
    with TemporaryDirectory() as scratch:
        config = config if keep else {**config, "out": scratch}
        # A checkpoint's data settings say nothing about this recording, so none are inherited.
        keys = [*given, "data"] if config["init_from"] else given
        result = execute(config, keys, write=keep, recording=recording)
    return Fit(**vars(result))


def _dotted(overrides: dict[str, Any]) -> dict[str, Any]:
    """An empty section, as in `model={}`, changes nothing."""
    flat = flatten(overrides)
    return {key: value for key, value in flat.items() if not isinstance(value, Mapping)}


def _keywords(overrides: dict[str, Any]) -> list[str]:
    return [
        f"{key}={value!r}" if key.isidentifier() else f"**{ {key: value}!r}"
        for key, value in overrides.items()
    ]
