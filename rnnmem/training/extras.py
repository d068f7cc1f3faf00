"""The further loggers and callbacks that a run's config names."""

import inspect
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback
from lightning.pytorch.loggers import Logger

from rnnmem.errors import RnnmemError
from rnnmem.runs.plugins import target_class
from rnnmem.training.learner import Learner

KINDS = {"logger": Logger, "callbacks": Callback}


def build_extras(
    section: str, entries: dict[str, Any], objects: list[Any], learner: Learner, folder: Path
) -> list[Any]:
    """Those of the config's `logger` or `callbacks`, and then the `objects` given from Python."""
    kind = KINDS[section]
    for given in objects:
        if not isinstance(given, kind):
            raise RnnmemError(
                f"{section} takes names, or Lightning's {kind.__name__} objects; received "
                f"{type(given).__name__}."
            )
    return [
        *(_build(f"{section}.{name}", kind, own, learner, folder) for name, own in entries.items()),
        *objects,
    ]


def _build(key: str, base: type, entry: dict[str, Any], learner: Learner, folder: Path) -> Any:
    arguments = dict(entry)
    kind = target_class(arguments.pop("_target_", None), key)
    if not issubclass(kind, base):
        raise RnnmemError(f"{key}._target_ must name a subclass of Lightning's {base.__name__}.")
    takes = inspect.signature(kind).parameters
    offered = {"save_dir": str(folder / "logs"), "dirpath": str(folder / "checkpoints/more")}
    if arguments.get("monitor") in (None, learner.score_name):
        mode = "max" if learner.higher_is_better else "min"
        offered |= {"monitor": learner.score_name, "mode": mode}
    elif "mode" in takes and arguments.get("mode") is None:
        raise RnnmemError(f"Say which way {arguments['monitor']} is better: {key}.mode=min or max.")
    arguments |= {k: v for k, v in offered.items() if k in takes and arguments.get(k) is None}
    try:
        return kind(**arguments)
    except Exception as error:  # each class has its own, for a missing package or a wrong value
        raise RnnmemError(f"{key} cannot be made: {str(error).strip()}") from None
