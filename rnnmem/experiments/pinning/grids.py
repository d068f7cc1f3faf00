"""What the PINning sweeps share: at each point, `n_networks` are trained one after another."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import ModelSettings, RunContext
from rnnmem.experiments.pinning.common import Trained, pin, rate_network
from rnnmem.experiments.sweeping import over_networks
from rnnmem.models import RateNetwork
from rnnmem.tasks.trials import Trials
from rnnmem.training.settings import LearningSettings, TrainerSettings


def train_unsaved(
    run: RunContext,
    model: ModelSettings,
    make_trials: Callable[[RateNetwork], Trials],
    learning: LearningSettings,
    trainer: TrainerSettings,
) -> Trained:
    """What the single experiment gives for the same settings and seed, without its files."""
    with run.scratch() as own:
        network = rate_network(own, model)
        changes: dict[str, Any] = {"enable_progress_bar": False}
        if not len(network.plastic_units):
            changes["max_epochs"] = 0
        return pin(own, network, make_trials(network), learning, trainer.model_copy(update=changes))


def for_each_network(
    run: RunContext,
    n_networks: int,
    trainer: TrainerSettings,
    measure: Callable[[RunContext], Iterable[dict[str, Any]]],
) -> Callable[[], pd.DataFrame]:
    if trainer.max_time or trainer.devices > 1:
        raise RnnmemError("A sweep takes neither trainer.max_time nor several trainer.devices.")
    return over_networks(run, n_networks, measure)
