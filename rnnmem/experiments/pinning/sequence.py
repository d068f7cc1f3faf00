from rnnmem.analysis.variance import bvar, qeff
from rnnmem.experiments.context import ModelSettings, Run
from rnnmem.experiments.pinning.common import pin, rate_network, summarise
from rnnmem.runs.result import Number, Result
from rnnmem.tasks.sequences import Sequence
from rnnmem.training.settings import LearningSettings, TrainerSettings


def experiment(
    run: Run,
    model: ModelSettings,
    task: Sequence,
    learning: LearningSettings,
    trainer: TrainerSettings,
) -> Result:
    network = rate_network(run, model)
    trials = task.trials(network)
    trained = pin(run, network, trials, learning, trainer)
    units = [str(unit) for unit in range(network.n_units)]
    result = summarise(trained, [""], units, paper_pvar="0.92 at 8% plastic")
    result.numbers[1:1] = [
        Number(
            "bvar", bvar(trained.rates[0]), "Variance explained by one moving bump", "1 (target)"
        ),
        Number(
            "qeff", qeff(trained.rates), "Components that hold 95% of the variance", "14 (PPC fit)"
        ),
    ]
    return result
