"""Composing a config with Hydra, and handing it on as plain values."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.initialize import get_gh_backup, restore_gh_from_backup
from omegaconf import DictConfig, OmegaConf

from rnnmem.errors import RnnmemError
from rnnmem.settings import plain

CONFIG_MODULE = "rnnmem.conf"
Config = dict[str, Any]


def _group_folder(group: str) -> Path:
    return Path(str(files(CONFIG_MODULE))) / group


def experiments() -> dict[str, str]:
    """Each experiment's name and summary, which is the second line of its file."""
    folder = _group_folder("experiment")
    return {
        path.relative_to(folder).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        .splitlines()[1]
        .removeprefix("# ")
        for path in sorted(folder.rglob("*.yaml"))
    }


def unknown_experiment(name: str) -> RnnmemError:
    close = difflib.get_close_matches(name, experiments(), n=1, cutoff=0.5)
    hint = f"Did you mean experiment={close[0]}? " if close else ""
    return RnnmemError(f"There is no experiment {name}. {hint}Run rnnmem alone to list them.")


def unknown_key(key: str, config: Config) -> RnnmemError:
    keys = [known for known in flatten(config) if known != key]  # it may be another task's
    same_name = [known for known in keys if known.split(".")[-1] == key.split(".")[-1]]
    close = same_name or difflib.get_close_matches(key, keys, n=1)
    hint = f"Did you mean {' or '.join(close)}? " if close else ""
    name = config["experiment"]
    return RnnmemError(
        f"{key} is not a setting of {name}. {hint}To list them: rnnmem experiment={name} --help"
    )


def flatten(config: Mapping[str, Any], prefix: str = "") -> Config:
    """Nested sections as dotted keys."""
    flat = {}
    for key, value in config.items():
        is_section = isinstance(value, Mapping) and value
        flat.update(flatten(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value})
    return flat


def assign(config: Config, key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for section in sections:
        config = config.setdefault(section, {})
    config[name] = value


def to_plain(config: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def compose_config(experiment: str, overrides: Mapping[str, Any] | None = None) -> Config:
    """An experiment's defaults under `overrides`, which has dotted keys and Python values."""
    if experiment not in experiments():
        raise unknown_experiment(experiment)
    values = {key: plain(value) for key, value in (overrides or {}).items()}
    choices = [
        f"{group}={values.pop(group)}"
        for group in list(values)
        if isinstance(values[group], str)
        and (_group_folder(group) / f"{values[group]}.yaml").is_file()
    ]
    with _own_hydra():
        config = to_plain(compose("config", [f"experiment={experiment}", *choices]))
    known = flatten(config)
    for key, value in values.items():
        # A class of the user's, or a library's options, take keys that no config lists.
        is_open = key.startswith("task.options.") or f"{key.split('.')[0]}._target_" in known
        if key not in known and not is_open:
            raise unknown_key(key, config)
        assign(config, key, value)
    return config


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Compose our configs, even when called from within another Hydra application."""
    theirs = get_gh_backup()
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            yield
    finally:
        restore_gh_from_backup(theirs)
