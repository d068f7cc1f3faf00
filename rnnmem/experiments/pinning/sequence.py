from rnnmem.analysis.variance import bvar, qeff
from rnnmem.experiments.context import ModelSettings, Run
from rnnmem.experiments.pinning.common import rate_network, summarise, train
from rnnmem.runs.result import Number, Result
from rnnmem.tasks.sequences import SequenceSettings, sequence_trials
from rnnmem.training.pinning import LearningSettings
from rnnmem.training.settings import TrainerSettings


def experiment(
    run: Run,
    model: ModelSettings,
    task: SequenceSettings,
    learning: LearningSettings,
    trainer: TrainerSettings,
) -> Result:
    network = rate_network(run, model)
    trials = sequence_trials(network, task)
    trained = train(run, network, trials, learning, trainer)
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
