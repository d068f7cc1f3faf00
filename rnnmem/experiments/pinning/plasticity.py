from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import pandas as pd
from pydantic import Field

from rnnmem.analysis.variance import bvar, qeff
from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import ModelSettings, Run, RunContext
from rnnmem.experiments.data import load_recording
from rnnmem.experiments.pinning.common import rate_network
from rnnmem.experiments.pinning.fit import vet
from rnnmem.experiments.pinning.grids import for_each_network, train_unsaved
from rnnmem.experiments.sweeping import run_sweep
from rnnmem.models import RateNetwork
from rnnmem.recordings.settings import DataSettings
from rnnmem.runs.grid import SweepSettings
from rnnmem.runs.result import Result
from rnnmem.settings import Count
from rnnmem.tasks.cued import Cued
from rnnmem.tasks.recorded import RecordingSettings, recorded_trials
from rnnmem.tasks.sequences import Sequence
from rnnmem.tasks.trials import Trials
from rnnmem.training.settings import LearningSettings, TrainerSettings

Task = Annotated[Sequence | Cued | RecordingSettings, Field(discriminator="name")]
MEASURES = {"pvar": "pVar", "bvar": "bVar", "qeff": "Qeff", "synaptic_change": "Synaptic change"}


def point(
    run: Run,
    model: ModelSettings,
    task: Task,
    data: DataSettings,
    learning: LearningSettings,
    trainer: TrainerSettings,
    n_networks: Count,
) -> Callable[[], pd.DataFrame]:
    if (data.path is not None) != isinstance(task, RecordingSettings):
        raise RnnmemError("To sweep a fit to your data, give both task=recording and data.path.")

    def make_trials(network: RateNetwork) -> Trials:
        if isinstance(task, RecordingSettings):
            recording = load_recording(run, data, None, partial(vet, model))
            return recorded_trials(recording, task.scaling(recording, network), network, task)
        return task.trials(network)

    def measure(own: RunContext) -> Iterator[dict[str, float]]:
        trained = train_unsaved(own, model, make_trials, learning, trainer)
        yield {
            "pvar": trained.pvar,
            "bvar": bvar(trained.rates[..., trained.trials.scored]),
            "qeff": qeff(trained.rates[..., trained.trials.scored]),
            "synaptic_change": trained.synaptic_change,
            **trained.trials.other_scores(trained.all_rates),
        }

    make_trials(rate_network(run, model))
    return for_each_network(run, n_networks, trainer, measure)


def experiment(run: Run, task: Task, sweep: SweepSettings, **_: object) -> Result:
    selectivity = {"selectivity": "Selectivity"} if isinstance(task, Cued) else {}
    result = run_sweep(run, sweep, point, selectivity | MEASURES)
    result.notes.append("A point with no plastic units is the untrained control.")
    return result
