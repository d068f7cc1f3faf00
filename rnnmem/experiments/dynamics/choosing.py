"""Which of the two methods suits a recording, and why."""

from typing import Any

from rnnmem.errors import RnnmemError
from rnnmem.tasks.observed import Runs
from rnnmem.tasks.splits import Plan
from rnnmem.training.methods import CONTINUOUS_HORIZON, LowRank, Method, OneStep

LONG_RUN = 200  # samples
LONGEST_HORIZON = 25


def choose_method(
    asked: str,
    inherited: str | None,
    runs: Runs,
    plan: Plan,
    wants_links: bool,
    horizon: int | None,
    shared: tuple[Any, ...],
) -> tuple[Method, str]:
    """The method, made from the arguments that both share, and a clause that says why."""
    low_rank = LowRank(*shared)
    network, learning = low_rank.network, low_rank.learning
    needs = {
        "low_rank": {
            "model.rank": network.rank,
            "learning.n_epochs": learning.n_epochs,
            "learning.jitter": learning.jitter,
        },
        "regression": {
            "horizon": horizon,
            "model.form=rate": True if network.form == "rate" else None,
            "learning.reach": learning.reach,
            "learning.normalise=false": None if learning.normalise else True,
        },
    }
    wishes = [
        (name, f"{key} was given")
        for name, settings in needs.items()
        for key, value in settings.items()
        if value is not None
    ]
    wishes[:0] = [(asked, f"method={asked} was given")] * (asked != "auto")
    wishes[:0] = [(inherited, "the checkpoint was fitted so")] if inherited else []
    name, why = wishes[0] if wishes else _by_the_data(runs, wants_links)
    for other, reason in wishes:
        if other != name:
            raise RnnmemError(
                f"The method must be {name} because {why}, but {other} because {reason}. "
                "Leave one of them out."
            )
    if name == "regression":
        n_held = len(plan.folds.splits[0].held)
        return OneStep(**vars(low_rank), horizon=_horizon(horizon, runs, plan), n_held=n_held), why
    if not runs.inputs.any():
        raise RnnmemError(
            f"The fit must be of low rank because {why}. That predicts from the experiment's "
            "inputs alone, and there are none. Give inputs=, or leave that setting out."
        )
    return low_rank, why


def _by_the_data(runs: Runs, wants_links: bool) -> tuple[str, str]:
    if len(runs) == 1 or (len(runs) < 4 and runs.n_times > LONG_RUN):
        return "regression", "the recording is continuous"
    if not runs.inputs.size:
        return "regression", "there are no inputs, so only a run's own past can predict it"
    if runs.n_stimuli == 1:
        return "regression", "all runs have the same inputs, so only its own past sets one apart"
    if wants_links:
        return "regression", "regions ask how neurons that were recorded together act on each other"
    return "low_rank", "the inputs differ between runs, so whole runs can be predicted from them"


def _horizon(given: int | None, runs: Runs, plan: Plan) -> int:
    splits = [*plan.folds.splits, *(split for inner in plan.inner for split in inner)]
    most = min(split.fitted.n_times for split in splits) - 2
    if most < 1:
        raise RnnmemError("Regression needs at least 3 samples in a run. Widen data.window.")
    if given and given > most:
        raise RnnmemError(
            f"horizon={given} is too long for these runs. Give at most {most} samples."
        )
    usual = CONTINUOUS_HORIZON if plan.folds.unseen == "time" else LONGEST_HORIZON
    return given or max(1, min(usual, runs.n_times // 4, most))
