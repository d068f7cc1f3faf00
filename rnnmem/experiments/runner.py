"""From a composed config to a finished run folder."""

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import validate_call

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import RunContext
from rnnmem.runs.config import Config, assign, experiments, flatten, unknown_experiment
from rnnmem.runs.folder import RunFolder, read_config
from rnnmem.runs.inheritance import fine_tuning_config, resumed_config
from rnnmem.runs.outputs import write_result
from rnnmem.runs.resources import choose_device, limited_threads
from rnnmem.runs.result import Result
from rnnmem.settings import Backend, Count, Settings, Whole, checking
from rnnmem.training.checkpoints import BEST, LAST, Checkpoint, read_checkpoint


class RunSettings(Settings):
    """The keys that all experiments share."""

    experiment: str
    out: str | None
    seed: Whole
    threads: Count | None
    device: str
    backend: Backend
    resume: str | None
    init_from: str | None
    command: str


def execute(config: Config, given: Collection[str], write: bool = True, **inputs: Any) -> Result:
    """Run an experiment. `given` are the keys that the user set; `inputs` go to it as they are."""
    config, origin = _inherit(_with_absolute_paths(config), given)
    shared = _shared_settings(config)
    run = RunContext(
        config,
        RunFolder(shared.out, resumed=bool(shared.resume)),
        shared.seed,
        choose_device(shared.device, shared.backend),
        shared.backend,
        origin,
        continues=bool(shared.resume and origin and origin.path == _last(shared.resume)),
    )
    try:
        with limited_threads(shared.threads):
            result = _call_experiment(run, inputs)
            if write:
                write_result(result, run.path, config, run.board)
                result.folder = run.path
    except RnnmemError as error:
        run.close()
        if write and run.folder.is_open and (best := run.path / "checkpoints" / BEST).exists():
            raise RnnmemError(f"{error}\nThe best network so far is kept in {best}.") from None
        run.folder.discard()
        raise
    except KeyboardInterrupt:
        if write and run.folder.is_open:
            raise KeyboardInterrupt(f"To go on: rnnmem resume={run.path}") from None
        raise
    finally:
        run.close()
    return result


def _call_experiment(run: RunContext, inputs: dict[str, Any]) -> Result:
    name = run.config["experiment"]
    if name not in experiments():
        raise unknown_experiment(name)
    experiment = import_module(f"rnnmem.experiments.{name.replace('/', '.')}").experiment
    sections = {k: v for k, v in run.config.items() if k not in RunSettings.model_fields}
    checked = validate_call(experiment)
    with checking():
        result: Result = checked(run, **sections, **inputs)
    if run.config["init_from"]:
        result.notes.insert(0, f"Started from the network in {run.config['init_from']}.")
    return result


def _shared_settings(config: Config) -> RunSettings:
    with checking():
        return RunSettings(
            **{key: config[key] for key in RunSettings.model_fields if key in config}
        )


def _last(folder: str) -> Path:
    return Path(folder) / "checkpoints" / LAST


def _inherit(config: Config, given: Collection[str]) -> tuple[Config, Checkpoint | None]:
    if folder := _shared_settings(config).resume:
        config = resumed_config(config, given, read_config(Path(folder)))
        if _last(folder).exists():
            return config, read_checkpoint(_last(folder))
        if _last(folder).with_name(BEST).exists():
            raise RnnmemError(
                f"{_last(folder)} is missing. To go on from the best epoch, copy {BEST} to it."
            )
        # It stopped before its first checkpoint, so it starts again.
        return config, read_checkpoint(config["init_from"]) if config["init_from"] else None
    if not config["init_from"]:
        return config, None
    origin = read_checkpoint(str(config["init_from"]))
    return fine_tuning_config(config, given, origin.config, origin.model_arguments), origin


def _with_absolute_paths(config: Config) -> Config:
    """So that a run can be resumed or fine-tuned from any working directory."""

    def absolute(path: Any) -> Any:
        if isinstance(path, list):
            return [absolute(item) for item in path]
        return str(Path(path).expanduser().absolute()) if isinstance(path, str) else path

    result: Config = {}
    for key, value in flatten(config).items():
        is_path = key.split(".")[-1] in ("path", "init_from", "resume")
        assign(result, key, absolute(value) if is_path else value)
    return result
