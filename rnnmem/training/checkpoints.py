"""What a checkpoint holds, and reading one, which needs neither Lightning nor pickle."""

import zipfile
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.files import replacing
from rnnmem.models import RateState, RecurrentModel, TaskNetwork
from rnnmem.models.registry import MODELS
from rnnmem.shipped import is_shipped, shipped_networks
from rnnmem.tasks.trials import replay_currents

FORMAT = 1
VERSION = version("rnnmem")
BEST, LAST = "best.ckpt", "last.ckpt"


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    tensors: dict[str, Tensor]
    model_name: str
    model_arguments: dict[str, Any]
    layers: dict[str, int]  # the arguments of a TaskNetwork around the model, if there is one
    config: dict[str, Any]
    task: dict[str, Any]
    history: list[dict[str, float]]
    epochs_done: int
    recording: dict[str, Any]  # what a fit keeps of its recording, such as the names of its `units`

    def model(self, **changes: Any) -> RecurrentModel:
        """The saved network, under any changed arguments that its weights still fit."""
        saved = {"name": self.model_name, **self.model_arguments}
        changes = {key: value for key, value in changes.items() if saved.get(key) != value}
        for key in changes.keys() & {"name", *MODELS[self.model_name].initial_only}:
            raise RnnmemError(
                f"model.{key}={changes[key]} cannot apply to the trained network in {self.path}, "
                f"which was made with {saved[key]}. Leave it out, or start without init_from."
            )
        model = MODELS.build(**{**saved, **changes})
        if self.layers:
            model = TaskNetwork(model, **self.layers)
        weights = {
            key.removeprefix("model."): tensor
            for key, tensor in self.tensors.items()
            if key.startswith("model.")
        }
        try:
            model.load_state_dict(weights, assign=True)
        except RuntimeError:
            if not changes:
                raise _damaged(self.path, "its weights do not fit its model") from None
            asked = " ".join(f"model.{key}={value}" for key, value in changes.items())
            has = " ".join(f"model.{key}={saved.get(key)}" for key in changes)
            raise RnnmemError(
                f"{asked} does not fit the network in {self.path}, which has {has}. "
                "Keep its size, or start without init_from."
            ) from None
        # Buffers that are not saved must take on the precision of those that are.
        is_double = any(tensor.dtype == torch.float64 for tensor in weights.values())
        return model.double() if is_double else model


def describe_model(model: RecurrentModel) -> dict[str, Any]:
    """The entries of a checkpoint from which `Checkpoint.model` rebuilds it."""
    if isinstance(model, TaskNetwork):
        layers = {"n_inputs": model.n_inputs, "n_outputs": model.n_outputs, "seed": model.seed}
        return {**describe_model(model.core), "layers": layers}
    return {"model": {"name": MODELS.name_of(type(model)), "arguments": model.arguments}}


def describe(
    model: RecurrentModel,
    config: dict[str, Any],
    recording: dict[str, Any],
    task: dict[str, Any],
    history: list[dict[str, float]],
    epochs_done: int,
) -> dict[str, Any]:
    """A checkpoint's entry `rnnmem`."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **describe_model(model),
        "config": config,
        "recording": recording,
        "task": task,
        "history": history,
        "epochs_done": epochs_done,
    }


def save_network(path: Path, model: RecurrentModel, task: dict[str, Any]) -> None:
    """A checkpoint of a network alone, which `load` opens but no run goes on from."""
    tensors = {key: tensor.cpu() for key, tensor in model.state_dict(prefix="model.").items()}
    with replacing(path) as file:
        torch.save({"state_dict": tensors, "rnnmem": describe(model, {}, {}, task, [], 0)}, file)


def read_checkpoint(source: str | PathLike[str]) -> Checkpoint:
    path = shipped_networks()[str(source)] if is_shipped(source) else Path(source).expanduser()
    contents = read_contents(path)
    try:
        ours = contents["rnnmem"]
        return Checkpoint(
            path,
            dict(contents["state_dict"]),
            ours["model"]["name"],
            dict(ours["model"]["arguments"]),
            dict(ours.get("layers", {})),
            dict(ours["config"]),
            dict(ours["task"]),
            list(ours["history"]),
            int(ours["epochs_done"]),
            dict(ours.get("recording", {})),
        )
    except (KeyError, TypeError, ValueError):
        raise _damaged(path, "a part of it is missing") from None


def read_contents(path: Path) -> dict[str, Any]:
    if path.is_dir():
        raise RnnmemError(
            f"{path} is a folder. Name a checkpoint file, such as {path / 'checkpoints' / BEST}."
        )
    if not path.exists():
        raise RnnmemError(
            f"There is no checkpoint {path}. A run keeps its own in checkpoints/{BEST}, and these "
            f"ship with rnnmem: {', '.join(shipped_networks())}."
        )
    try:
        # torch.load skips the archive's checksums, and would hand back damaged weights.
        with zipfile.ZipFile(path) as archive:
            intact = archive.testzip() is None
        contents = torch.load(path, map_location="cpu", weights_only=True) if intact else None
    except PermissionError:
        raise
    except Exception:  # a damaged archive fails in too many ways to list
        raise _damaged(path, "it is cut short, or holds more than tensors and values") from None
    if not intact:
        raise _damaged(path, "its checksums do not match")
    ours = contents.get("rnnmem") if isinstance(contents, dict) else None
    if not isinstance(ours, dict) or not isinstance(ours.get("format"), int):
        raise _damaged(path, "rnnmem did not write it")
    if ours["format"] > FORMAT:
        raise RnnmemError(
            f"{path} has checkpoint format {ours['format']}, and this rnnmem reads up to {FORMAT}. "
            "Upgrade rnnmem."
        )
    return dict(contents)  # type: ignore[arg-type]


def _damaged(path: Path, reason: str) -> RnnmemError:
    return RnnmemError(
        f"{path} is not a usable checkpoint: {reason}. "
        "Copy it again from its source, or start from the run's other checkpoint with init_from."
    )


def load(checkpoint: str | PathLike[str]) -> RecurrentModel:
    """The network in a checkpoint file, or a shipped one by name: on the CPU, gradients off."""
    return read_checkpoint(checkpoint).model().requires_grad_(False).eval()


def load_inputs(checkpoint: str | PathLike[str]) -> tuple[Tensor, RateState]:
    """The frozen currents (condition, step, unit) and start state of a PINned network.

    `load(path)(*load_inputs(path))` replays what the network learnt.
    """
    saved = read_checkpoint(checkpoint)
    if "trials.inputs" not in saved.tensors:
        raise RnnmemError(f"{saved.path} has no frozen inputs. Only PINned networks have them.")
    start, dt = saved.tensors["trials.start"], saved.model_arguments["dt"]
    inputs, duration = saved.tensors["trials.inputs"], saved.task["duration"]
    return replay_currents(inputs, len(start), duration, dt), RateState(start)
