"""The LightningModules, which train under any `lightning.Trainer`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rnnmem.training.bptt import BPTT
    from rnnmem.training.dynamics import Dynamics
    from rnnmem.training.force import FORCE
    from rnnmem.training.pinning import PINning

__all__ = ["BPTT", "FORCE", "Dynamics", "PINning"]


def __getattr__(name: str) -> Any:
    """Each is imported on first use, since Lightning takes seconds to load."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{name.lower()}"), name)


def __dir__() -> list[str]:
    return __all__
