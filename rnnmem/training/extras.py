"""The further loggers and callbacks that a run's config names."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback
from lightning.pytorch.loggers import Logger, WandbLogger

from rnnmem.errors import RnnmemError
from rnnmem.runs.plugins import target_class
from rnnmem.training.learner import Learner

KINDS = {"logger": Logger, "callbacks": Callback}


@contextmanager
def extras_of(
    config: dict[str, Any], objects: dict[str, list[Any]], learner: Learner, folder: Path
) -> Iterator[tuple[list[Logger], list[Callback]]]:
    """The config's loggers and callbacks, each followed by the `objects` given from Python."""
    loggers, callbacks = (
        [_build(f"{name}.{key}", kind, own, learner, folder) for key, own in config[name].items()]
        for name, kind in KINDS.items()
    )
    try:
        yield loggers + _checked("logger", objects), callbacks + _checked("callbacks", objects)
    finally:
        # Or the next job in this process would add its scores to this one's.
        for logger in loggers:
            if isinstance(logger, WandbLogger):
                logger.experiment.finish()


def _checked(section: str, given: dict[str, list[Any]]) -> list[Any]:
    kind, objects = KINDS[section], given.get(section, [])
    for each in objects:
        if not isinstance(each, kind):
            raise RnnmemError(
                f"{section} takes names, or Lightning's {kind.__name__} objects; received "
                f"{type(each).__name__}."
            )
    return objects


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
