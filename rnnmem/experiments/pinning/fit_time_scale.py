"""The time scale of a fit, which follows that of a slow recording."""

import math

from rnnmem.experiments.context import RunContext
from rnnmem.runs.config import Config, assign, compose_config, flatten
from rnnmem.tasks.recorded import SLOW_DT, is_slow

# In sampling intervals. They only work together, so all of them follow the data or none does.
TIMES = {
    "model.tau": 0.5,
    "model.dt": 0.25,
    "learning.interval": 0.5,
    "task.input_tau": 9,
    "task.input_dt": 1,
}


def suited(dt: float) -> Config:
    """The settings for samples `dt` seconds apart."""
    # Lagging by tau, now half a sample, would cost unsmoothed data a tenth of their variance.
    return {**_times(dt), "learning.error": "leading_current"}


def changes(run: RunContext, dt: float) -> Config:
    """Those of the suited settings that take the place of this run's defaults."""
    if not is_slow(dt) or stored_by(run):
        return {}
    theirs = _set_by_user(run, dt)
    if TIMES.keys() & theirs:
        return {}
    return {key: value for key, value in suited(dt).items() if key not in theirs}


def follow(run: RunContext, dt: float) -> Config:
    """Make the `changes` in the run's config, and so in config.yaml. Returns them by section."""
    sections: Config = {"model": {}, "task": {}, "learning": {}}
    for key, value in changes(run, dt).items():
        assign(sections, key, value)
        assign(run.config, key, value)
    return sections


def notes(run: RunContext, dt: float) -> list[str]:
    """After `follow`: which time scale the fit of a slow recording has, and why."""
    if not is_slow(dt):
        return []
    now = flatten(run.config)
    used = as_overrides({key: now[key] for key in suited(dt) if key in now})
    opening = f"The samples are {dt:.4g} s apart, more than {SLOW_DT:g} s"
    # Values that were copied from a message are rounded.
    if all(math.isclose(float(now.get(k, 0)), v, rel_tol=1e-4) for k, v in _times(dt).items()):
        return [f"{opening}, so the fit follows their time scale: {used}."]
    if stored := stored_by(run):
        why = f"{stored} keeps the earlier run's settings"
    else:
        why = f"you set {', '.join(key for key in _set_by_user(run, dt) if key in TIMES)}"
    suggestion = f"A new fit would by default take {as_overrides(suited(dt))}."
    return [f"{opening}, but {why}, so no default was scaled to them: {used}. {suggestion}"]


def stored_by(run: RunContext) -> str | None:
    return next((key for key in ("resume", "init_from") if run.config[key]), None)


def as_overrides(settings: Config) -> str:
    return " ".join(
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in settings.items()
    )


def _times(dt: float) -> dict[str, float]:
    return {key: ratio * float(dt) for key, ratio in TIMES.items()}


def _set_by_user(run: RunContext, dt: float) -> list[str]:
    """A value from a config file of the user's is not among the given keys, so compare too."""
    now = flatten(run.config)
    defaults = flatten(compose_config(run.config["experiment"], {"task": "recording"}))
    return [key for key in suited(dt) if key in run.given or now.get(key) != defaults[key]]
