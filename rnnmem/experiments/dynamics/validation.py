"""The held-out score. Each fold chooses settings, and learns, from its own fitted data alone."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low
from threading import Event
from typing import Any

import numpy as np

from rnnmem.analysis.prediction import HeldOut, Scores
from rnnmem.errors import DivergedError, RnnmemError
from rnnmem.models import DynamicsNetwork
from rnnmem.tasks.observed import Runs
from rnnmem.tasks.splits import Folds, Plan, Split
from rnnmem.training.checkpoints import read_checkpoint
from rnnmem.training.methods import Ladders, Method
from rnnmem.training.saving import network_contents, write_checkpoint
from rnnmem.training.search import Choice, climb

NETWORK = "network"
Facts = dict[str, Any]
# What validation may spend in all folds together, by `Method.seconds`; and in fits, at the least.
SECONDS, LEAST_FITS = 22.0, 6
FEW_FOLDS = 3


@dataclass
class Validated:
    folds: Folds
    held_out: list[HeldOut]
    scores: Scores
    choices: list[Choice]
    is_cut_short: bool  # whether the search ran out of effort

    @property
    def choice(self) -> Choice:
        """For the network of all the data: the middle of what the folds chose."""
        return {name: median_low(own[name] for own in self.choices) for name in self.choices[0]}

    @property
    def best_baseline(self) -> str:
        names = [name for name in self.scores.errors if name != NETWORK]
        return min(names, key=lambda name: self.scores.errors[name].sum())

    @property
    def beats_baselines(self) -> bool:
        """By more than two standard errors, and with some variance explained."""
        scores, best = self.scores, self.best_baseline
        least = scores.r2(best) + 2 * scores.standard_error(NETWORK, best)
        return bool(scores.r2(NETWORK) > max(least, 0))


@dataclass
class Store:
    """Keeps each finished network, so that a resumed run need not make it again."""

    folder: Path
    digest: str

    def __call__(
        self, name: str, make: Callable[[], tuple[DynamicsNetwork, Facts]]
    ) -> tuple[DynamicsNetwork, Facts]:
        path = self.folder / f"{name}.ckpt"
        if not path.exists():
            model, facts = make()
            write_checkpoint(network_contents(model, task={"targets": self.digest, **facts}), path)
        saved = read_checkpoint(path)
        if saved.task["targets"] != self.digest:
            raise RnnmemError(
                f"The data or inputs differ from those that {path} was trained on. Restore them, "
                "or start a new fit."
            )
        return saved.model().requires_grad_(False), saved.task  # type: ignore[return-value]


def validate(
    method: Method, plan: Plan, store: Store, n_workers: int, tick: Callable[[], object]
) -> Validated:
    """`tick` is called before each fit. Folds are independent, so workers change no number."""
    splits, is_stopped = plan.folds.splits, Event()

    def go_on() -> None:
        if is_stopped.is_set():
            raise KeyboardInterrupt
        tick()

    def fold(index: int) -> tuple[HeldOut, Facts]:
        split, inner = splits[index], plan.inner[index]

        def make() -> tuple[DynamicsNetwork, Facts]:
            choice, is_cut_short = _choose(
                method.for_search(), split.fitted, inner, len(splits), go_on
            )
            go_on()
            facts = {"choice": choice, "is_cut_short": is_cut_short}
            return method.fit(split.fitted, choice), facts

        model, facts = store(f"seed_{method.seed}_fold_{index}", make)
        predictions = {NETWORK: method.predict(model.to(method.like), split.held)}
        if not np.isfinite(predictions[NETWORK]).all():
            raise DivergedError("Training diverged. Lower learning.learning_rate.")
        predictions |= method.baselines(split, inner)
        scale = method.view(split.fitted).scale
        return HeldOut(method.data(split.held), scale, predictions), facts

    with ThreadPoolExecutor(n_workers) as pool:
        try:
            spread = pool.map if n_workers > 1 else map
            held_out, facts = zip(*spread(fold, range(len(splits))), strict=True)
        finally:
            is_stopped.set()
    choices, is_cut_short = [own["choice"] for own in facts], any(f["is_cut_short"] for f in facts)
    return Validated(plan.folds, list(held_out), Scores(held_out), choices, is_cut_short)


def expected_seconds(method: Method, runs: Runs, plan: Plan) -> float:
    """For one seed: each fold's search, if it spends its budget, and fit; then the final fit."""
    splits, total = plan.folds.splits, 0.0
    for split, inner in zip(splits, plan.inner, strict=True):
        start, ladders, budget = _search(method.for_search(), split.fitted, len(splits))
        total += budget * bool(ladders and inner) + method.seconds(split.fitted, start)
    return total + method.seconds(runs, start)


def _search(method: Method, runs: Runs, n_folds: int) -> tuple[Choice, Ladders, float]:
    """Where a fold's search starts, what it may change, and its budget in seconds."""
    start, ladders = method.ladders(runs)
    given = {name: value for name, value in method.given().items() if value is not None}
    start, ladders = start | given, {k: v for k, v in ladders.items() if k not in given}
    budget = max(SECONDS / n_folds, LEAST_FITS * method.seconds(runs, start))
    return start, ladders, method.learning.effort * budget


def _choose(
    method: Method, runs: Runs, inner: list[Split], n_folds: int, tick: Callable[[], object]
) -> tuple[Choice, bool]:
    start, ladders, left = _search(method, runs, n_folds)
    # More folds choose more surely, but not at the cost of trying fewer settings.
    inner = inner[: max(FEW_FOLDS, int(left / method.seconds(runs, start) / 8))]
    refused = []

    def error(choice: Choice, fold: int) -> np.ndarray:
        nonlocal left
        left -= method.seconds(inner[fold].fitted, choice)
        tick()
        return method.error(inner[fold], choice)

    def can_afford(choice: Choice) -> bool:
        refused.append(method.seconds(runs, choice) > left)
        return not refused[-1]

    return climb(start, ladders, error, len(inner), can_afford), any(refused)
