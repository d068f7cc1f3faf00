"""What a run takes over from an earlier one, by `resume=` or `init_from=`."""

from collections.abc import Collection
from copy import deepcopy
from pathlib import Path
from typing import Any

from rnnmem.errors import RnnmemError
from rnnmem.runs.config import Config, assign, flatten

# How and where a run is carried out, as opposed to what it computes.
CIRCUMSTANCES = ("out", "resume", "init_from", "threads", "device", "backend", "imports", "command")
# A PINned network only works with the input that it learnt with.
FROZEN_INPUT = ("task.input_strength", "task.input_tau")
JOB_KEYS = ("sweep.n_jobs", "sweep.job", "sweep.merge_only")
FREE_ON_RESUME = (
    *JOB_KEYS,
    "resume",
    "imports",
    "data.memory_limit",
    "threads",
    "device",
    "backend",
    "trainer.max_epochs",
    "trainer.max_time",
    "trainer.check_val_every_n_epoch",
    "trainer.enable_progress_bar",
    "data.path",  # data may move; the checkpoint knows whether they are the same
)
# In a sweep these would make later points differ from earlier ones.
SHAPE_POINTS = ("trainer.max_epochs", "trainer.check_val_every_n_epoch")


def _is_within(key: str, sections: Collection[str]) -> bool:
    return any(key == section or key.startswith(f"{section}.") for section in sections)


def _free_on_resume(config: Config) -> set[str]:
    free = set(FREE_ON_RESUME) - set(SHAPE_POINTS if "sweep" in config else ())
    if config["experiment"] != "pinning/fit" or not Path(config["resume"], "checkpoints").exists():
        free.remove("data.path")  # nothing could tell other data apart
    return free


def resumed_config(config: Config, given: Collection[str], saved: Config) -> Config:
    """The saved config, with those of the `given` keys that a resumed run may change."""
    folder = config["resume"]
    if config["out"] and Path(config["out"]).resolve() != Path(folder).resolve():
        raise RnnmemError("A resumed run stays in its folder. Leave out out=, or use init_from=.")
    free = _free_on_resume(config)
    # Keys that were added since the run was saved keep their defaults.
    merged, before = deepcopy(config), flatten(saved)
    for name, section in config.items():
        other = before.get(f"{name}.name")
        if isinstance(section, dict) and name not in given and other != section.get("name"):
            merged[name] = {}  # it was another task or model, whose keys differ from the default's
    for key, value in before.items():
        if not _is_within(key, ("format", "versions", *JOB_KEYS)):
            assign(merged, key, value)
    for key, value in flatten(config).items():
        changed = _is_within(key, given) and value != before.get(key)
        if changed and key not in (*free, "out"):
            remedy = f"train on with init_from={folder}/checkpoints/best.ckpt"
            raise RnnmemError(
                f"{key}={value} differs from {before.get(key)} in the run being resumed. Leave it "
                "out, or "
                f"{remedy if 'trainer' in config and 'sweep' not in config else 'start a new run'}."
            )
        if changed:
            assign(merged, key, value)
    command = f"{saved.get('command', '')}\n{config['command']}"
    return {**merged, "resume": folder, "out": folder, "command": command}


def require_same_sweep(config: Config, saved: Config, folder: Path) -> None:
    before = flatten(saved)
    for key, value in flatten(config).items():
        if not _is_within(key, (*CIRCUMSTANCES, *JOB_KEYS)) and value != before.get(key, value):
            raise RnnmemError(
                f"{folder} holds another run, with {key}={before[key]} and not {value}. "
                "Give a new out=."
            )


def fine_tuning_config(
    config: Config, given: Collection[str], saved: Config, model: dict[str, Any]
) -> Config:
    """The checkpoint's model, and its other settings where the experiment or task is the same."""
    before, merged = flatten(saved), deepcopy(config)
    is_same = saved.get("experiment") == config["experiment"]
    inherited = dict(before) if is_same else {k: before[k] for k in FROZEN_INPUT if k in before}
    if "task" in config and config["task"].get("name") == before.get("task.name"):
        inherited |= flatten({"task": saved["task"]})
        if not is_same:  # this is what sets two of the experiments apart
            inherited.pop("task.n_sequences", None)
    model = {key: value for key, value in model.items() if key != "seed"}
    inherited |= flatten({"model": model})
    # Unless the user chose one, a model or task of another kind than the default replaces it whole.
    for name, section in (("model", model), ("task", saved.get("task") if is_same else None)):
        if (
            name in config
            and name not in given
            and section
            and section.get("name") != config[name].get("name")
        ):
            own = {key: value for key, value in config[name].items() if f"{name}.{key}" in given}
            merged[name] = {**section, **own}
    # Choosing the kind of model again does not discard its size.
    kept = (
        *CIRCUMSTANCES,
        "seed",
        "trainer",
        "model.name",
        *(key for key in given if key != "model"),
    )
    for key in flatten(merged).keys() & inherited.keys():
        if not _is_within(key, kept) or (key in FROZEN_INPUT and key not in given):
            assign(merged, key, inherited[key])
    return merged
