from collections.abc import Callable
from typing import Annotated

import pandas as pd
from pydantic import Field

from rnnmem.experiments.attractor import two_choice, word_list
from rnnmem.experiments.attractor.common import NOISE_FREE, Responses, presenter
from rnnmem.experiments.context import ModelSettings, Run
from rnnmem.experiments.sweeping import run_sweep
from rnnmem.plots.drawing import Drawing
from rnnmem.plots.recall import primacy_and_recency
from rnnmem.runs.grid import SweepSettings
from rnnmem.runs.result import Plot, Result
from rnnmem.settings import Count
from rnnmem.tasks.pulses import TwoChoice, WordList

Task = Annotated[TwoChoice | WordList, Field(discriminator="name")]


def point(
    run: Run, model: ModelSettings, task: Task, n_networks: Count
) -> Callable[[], pd.DataFrame]:
    sequences = task.sequences(run.seed)
    shown = presenter(run, model, task, n_networks, int(sequences.max()) + 1)
    score = two_choice.score if isinstance(task, TwoChoice) else word_list.score
    return lambda: score(Responses.record(shown, sequences, task))


def experiment(
    run: Run, model: ModelSettings, task: Task, n_networks: Count, sweep: SweepSettings
) -> Result:
    own = {"choice_accuracy": "Choice accuracy"}
    if isinstance(task, WordList):
        own = {"primacy": "Primacy", "recency": "Recency"}
    result = run_sweep(run, sweep, point, {"kappa": "Kappa", **own})
    result.notes.append(NOISE_FREE)
    if result.table is not None and "primacy" in result.table:
        figure = Drawing(primacy_and_recency, result.table)
        result.plots.append(Plot("primacy_recency", figure, "A point is a network (Figure 10)."))
    return result
