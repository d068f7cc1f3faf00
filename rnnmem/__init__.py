"""Recurrent-network models of short-term memory."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rnnmem.api import DynamicsFit, Fit, fit, fit_dynamics, run
    from rnnmem.errors import RnnmemError
    from rnnmem.recordings import Recording, SpikeTrains, read_recording, read_spikes
    from rnnmem.runs.result import Result
    from rnnmem.training.checkpoints import load, load_inputs
    from rnnmem.training.saving import save

__all__ = [
    "DynamicsFit",
    "Fit",
    "Recording",
    "Result",
    "RnnmemError",
    "SpikeTrains",
    "fit",
    "fit_dynamics",
    "load",
    "load_inputs",
    "read_recording",
    "read_spikes",
    "run",
    "save",
]

# On Linux, PyTorch's threads spin 300,000 times before they sleep, which on a busy machine keeps
# the core from the very thread that they wait for. It reads this when it is first imported.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")

# Imported on first use: the command line must answer --help without loading PyTorch.
_HOMES = {
    "api": ("DynamicsFit", "Fit", "Result", "fit", "fit_dynamics", "run"),
    "errors": ("RnnmemError",),
    "recordings": ("Recording", "SpikeTrains", "read_recording", "read_spikes"),
    "training.checkpoints": ("load", "load_inputs"),
    "training.saving": ("save",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("rnnmem")
    if name in ("analysis", "models", "recordings", "tasks", "training"):
        return import_module(f"rnnmem.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rnnmem.{home}"), name)
    raise AttributeError(f"module 'rnnmem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
