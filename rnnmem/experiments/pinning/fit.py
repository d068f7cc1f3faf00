import numpy as np
import pandas as pd
from pydantic import InstanceOf

from rnnmem.analysis.variance import pvar, pvar_by_unit
from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import ModelSettings, Run, RunContext
from rnnmem.experiments.data import DataSettings
from rnnmem.experiments.pinning.common import rate_network, summarise, train
from rnnmem.models import RateNetwork
from rnnmem.recordings import Recording
from rnnmem.runs.result import Number, Result
from rnnmem.tasks import recorded
from rnnmem.tasks.trials import TrialSettings
from rnnmem.training.pinning import LearningSettings
from rnnmem.training.settings import TrainerSettings

FEW_SAMPLES = 20
SLOWEST_DT = 5.0


def experiment(
    run: Run,
    data: DataSettings,
    model: ModelSettings,
    task: TrialSettings,
    learning: LearningSettings,
    trainer: TrainerSettings,
    recording: InstanceOf[Recording] | None = None,
) -> Result:
    recording = recording or data.read()
    n_conditions, n_times, n_neurons = recording.rates.shape
    if recording.dt > SLOWEST_DT:
        raise RnnmemError(
            f"data.dt={recording.dt:g} is in seconds, and far too slow for a network of neurons. "
            f"For {recording.dt:g} ms, give data.dt={recording.dt / 1000:g}; "
            f"for {recording.dt:g} Hz, data.dt={1 / recording.dt:.6g}."
        )
    scaling = recorded.Scaling.of(recording.rates)
    network = _network_for(run, model, n_neurons)
    trials = recorded.recorded_trials(recording, scaling, network.n_units, task, network.seed)
    trained = train(run, network, trials, learning, trainer)

    result = summarise(
        trained, recording.conditions, recording.units, recording.start, "0.85 (parietal cortex)"
    )
    by_neuron = pvar_by_unit(trained.rates, trained.target)
    result.numbers[2:2] = [
        Number("pvar_median_neuron", np.nanmedian(by_neuron), "Median of each neuron's own pVar"),
        Number("n_neurons", n_neurons, "Recorded neurons"),
        Number("n_times", n_times, "Samples in each condition"),
        Number("n_conditions", n_conditions, "Conditions"),
    ]
    result.notes += [
        *recording.notes,
        *recorded.describe_preparation(recording, scaling, network.n_units),
        "pVar is measured on the data that were fitted. It does not show that the weights are "
        "those of the recorded circuit.",
    ]
    if n_times < FEW_SAMPLES:
        later = pvar(*(x[:, 1:, scaling.active] for x in (trained.rates, trained.target)))
        result.warnings.append(
            f"The network is given the first of only {n_times} samples as its start. "
            f"Without that sample, pVar is {later:.4g}."
        )
    result.arrays |= {
        "prediction": scaling.to_recording(trained.rates),
        "scale": scaling.scale,
        "offset": scaling.offset,
        "units": np.array(recording.units),
        "conditions": np.array(recording.conditions),
    }
    result.table = pd.DataFrame(
        {
            "unit": recording.units,
            "pvar": by_neuron,
            "silent": ~scaling.active,
            "plastic": np.isin(np.arange(n_neurons), result.arrays["plastic_units"]),
            "scale": scaling.scale,
            "offset": scaling.offset,
        }
    )
    return result


def _network_for(run: RunContext, settings: ModelSettings, n_neurons: int) -> RateNetwork:
    if run.origin and run.origin.config.get("experiment") == "pinning/fit":
        n_fitted = run.origin.task["n_targets"]
        if n_fitted != n_neurons:
            raise RnnmemError(
                f"The recording has {n_neurons} neurons, but {run.origin.path} was fitted to "
                f"{n_fitted}. Give the same neurons in the same order, or start a new fit."
            )
    settings = dict(settings)
    if settings["n_units"] is None:
        settings["n_units"] = recorded.default_size(n_neurons)
    if not isinstance(settings["n_units"], int) or settings["n_units"] < n_neurons:
        remedy = "Start without init_from" if run.origin else "Raise it, or leave it out"
        raise RnnmemError(
            f"model.n_units={settings['n_units']} must be a whole number, and at least the "
            f"recording's {n_neurons} neurons. {remedy}."
        )
    if settings["plastic_fraction"] is None:
        settings["plastic_fraction"] = recorded.default_plastic_fraction(settings["n_units"])
    run.config["model"] = settings  # what the rules chose belongs in config.yaml
    return rate_network(run, settings)
