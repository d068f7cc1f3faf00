"""Trials from NeuroGym's environments, which keep their times in milliseconds."""

import difflib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import gymnasium
import neurogym
import numpy as np
from neurogym.core import TrialEnv
from neurogym.envs.collections import get_collection
from neurogym.envs.registration import all_envs
from neurogym.wrappers.block import ScheduleAttr, ScheduleEnvs

from rnnmem.errors import RnnmemError

COLLECTIONS = sorted({name.split(".")[0] for name in all_envs(collections=True) if "." in name})
# Tasks of timing: the period from whose end the interval runs, and the trial's entry for it.
TIMED = {
    "ReadySetGo": ("measure", "production"),
    "MotorTiming": ("set", "production"),
    "OneTwoThreeGo": ("s3", "interval"),
}
TIMING_SLACK = 25  # ms, which NeuroGym allows on top of its `prod_margin`


class Trial(NamedTuple):
    inputs: np.ndarray  # (step, input)
    truth: np.ndarray  # (step,): the correct action, 0 to fixate
    counts: np.ndarray  # (step,): False where the output need not be that action


class Source(NamedTuple):
    """One environment, in plain values. It is made anew for each draw, so it keeps no state."""

    name: str
    options: dict[str, Any]
    dt: float
    n_inputs: int
    n_actions: int
    is_timed: bool

    def draw(self, n_trials: int, random: np.random.RandomState) -> list[Trial]:
        with _environment(self.name, self.options, self.dt) as env:
            layers = list(_layers(env))
            for layer in layers:
                _share_generator(layer, random)
            return [_next_trial(env, layers, random) for _ in range(n_trials)]


def names_in(env: str | list[str]) -> list[str]:
    """With each collection replaced by its members."""
    names = [env] if isinstance(env, str) else env
    return [n for name in names for n in (get_collection(name) if name in COLLECTIONS else [name])]


def open_source(name: str, options: dict[str, Any], dt: float) -> Source:
    """Refuses an environment whose trials cannot be drawn ahead of the network's actions."""
    with _environment(name, options, dt) as env:
        env.new_trial()
        obstacle = _obstacle(env)
    if obstacle:
        raise RnnmemError(f"task.env={name} {obstacle}")
    core = env.unwrapped
    is_timed = type(core).__name__ in TIMED
    return Source(name, options, dt, core.ob[0].size, int(core.action_space.n), is_timed)


@contextmanager
def _environment(name: str, options: dict[str, Any], dt: float) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of Gymnasium, about NeuroGym's style
            yield neurogym.make(name, dt=round(1000 * dt, 9), **options)
    except Exception as error:  # a wrong option can make it fail in any way, and on any trial
        if isinstance(error, gymnasium.error.Error) and name not in gymnasium.registry:
            raise RnnmemError(f"NeuroGym has no task.env={name}. {_choices(name)}") from None
        reason = str(error).partition(" was raised from")[0]  # Gymnasium repeats the arguments
        raise RnnmemError(
            f"NeuroGym cannot make task.env={name} with task.options={options} and steps of "
            f"{dt:g} s: {reason}"
        ) from None


def _choices(name: str) -> str:
    known = [*COLLECTIONS, *all_envs(collections=True)]
    by_lower = {each.lower(): each for each in known}
    close = [by_lower[each] for each in difflib.get_close_matches(name.lower(), by_lower)]
    close = close or [each for each in known if f".{name.lower()}" in each]
    return f"Did you mean {' or '.join(close)}?" if close else f"Choose from {', '.join(known)}."


def _obstacle(env: Any) -> str | None:
    core = env.unwrapped
    if not (hasattr(core, "ob") and hasattr(core, "gt")):
        return "has no correct action at each step to learn from. Choose a supervised task."
    if not isinstance(core.action_space, gymnasium.spaces.Discrete):
        return "has continuous actions. Choose a task with discrete actions."
    if type(core).post_step is not TrialEnv.post_step:
        return "has inputs that depend on the actions taken, so trials cannot be drawn ahead."
    if not np.isin(core.gt, range(core.action_space.n)).all():
        return "has a ground truth that is not one of its actions. Choose another task."
    passive = (gymnasium.Wrapper.step, gymnasium.wrappers.OrderEnforcing.step)
    for layer in _layers(env):
        if isinstance(layer, gymnasium.Wrapper) and type(layer).step not in passive:
            return (
                f"is changed by {type(layer).__name__} while an agent acts, so trials cannot be "
                f"drawn ahead. Choose the task within it, {type(core).__name__}."
            )
    fixed = {p: ms for p, ms in core.timing.items() if isinstance(ms, int | float) and ms > 0}
    period = min(fixed, key=fixed.__getitem__, default=None)
    if period and fixed[period] < core.dt:
        return (
            f"would lose its period {period!r}, which is shorter than a step. Set "
            f"model.dt={fixed[period] / 1000:g} or less. Its own times are in milliseconds."
        )
    return None


def _layers(env: Any) -> Iterator[Any]:
    """The wrappers and environments, from the outside in."""
    yield env
    if isinstance(env, gymnasium.Wrapper):
        for inner in vars(env).get("envs", [env.env]):
            yield from _layers(inner)


def _share_generator(layer: Any, random: np.random.RandomState) -> None:
    """NeuroGym's `seed` misses some generators, and gives the others all the same numbers."""
    own = vars(layer)
    for holder in (layer, own.get("schedule"), *own.get("timing", {}).values()):
        for name, value in getattr(holder, "__dict__", {}).items():
            if isinstance(value, np.random.RandomState):
                setattr(holder, name, random)
            elif isinstance(value, np.random.Generator):
                setattr(holder, name, np.random.default_rng(random.randint(2**31)))


def _next_trial(env: Any, layers: list[Any], random: np.random.RandomState) -> Trial:
    # Each trial is from a random block, or every small batch would lie within the first.
    for layer in layers:
        if isinstance(layer, ScheduleEnvs):
            layer.next_i_env = random.randint(len(layer.envs))
        elif isinstance(layer, ScheduleAttr):
            layer.schedule.i = random.randint(layer.schedule.n)
        elif type(layer).__name__ == "HierarchicalReasoning":
            layer.rule, layer.trial_in_block = random.randint(2), 0
    env.new_trial()
    core = env.unwrapped  # only now, as a schedule has just chosen it
    inputs = np.array(core.ob, np.float32).reshape(len(core.ob), -1)
    return Trial(inputs, core.gt.astype(np.int64), _counting_steps(core))


def _counting_steps(core: Any) -> np.ndarray:
    kind, counts = type(core).__name__, np.ones(len(core.gt), bool)
    if kind in TIMED:
        period, entry = TIMED[kind]
        interval = core.trial[entry]
        error = np.arange(len(counts)) * core.dt - core.end_t[period] - interval
        counts = abs(error) > core.prod_margin * interval + TIMING_SLACK
        counts[core.gt.argmax()] = True
    elif kind == "ContextDecisionMaking":  # no input marks the end of its random delay
        counts[core.start_ind["delay"] : core.end_ind["delay"]] = False
    elif kind == "ToneDetection":  # its ground truth names the tone even before it sounds
        counts[:-1] = False
    return counts
