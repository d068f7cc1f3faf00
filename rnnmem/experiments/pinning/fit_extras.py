"""What a fit reports beyond its match: held-out trials, and currents between regions."""

import numpy as np
import pandas as pd

from rnnmem.analysis.regions import source_currents, strength
from rnnmem.analysis.variance import noise_ceiling, pvar
from rnnmem.experiments.pinning.common import Trained
from rnnmem.plots import regions as plots
from rnnmem.recordings import Recording
from rnnmem.runs.result import Number, Plot, Result
from rnnmem.tasks.recorded import Scaling

HIDDEN = "(hidden)"


def add_held_out(
    result: Result, trained: Trained, fitted: Recording, held: list[np.ndarray], scaling: Scaling
) -> None:
    def scaled(values: np.ndarray) -> np.ndarray:
        return scaling.to_target(values)[..., scaling.active]

    kept, held = [scaled(trials) for trials in fitted.trials or ()], [scaled(t) for t in held]
    mean = np.stack([np.nanmean(trials, axis=0) for trials in held])
    result.numbers[1:1] = [
        Number(
            "pvar_held_out",
            pvar(trained.rates[..., scaling.active], mean),
            "The same against the mean of the held-out trials",
        ),
        Number(
            "pvar_ceiling",
            noise_ceiling(kept, held),
            "What the true mean would score there, given the noise",
        ),
        Number(
            "pvar_trial_mean",
            pvar(scaled(fitted.rates), mean),
            "What the mean of the fitted trials scores there",
        ),
    ]
    n_held, n_kept = sum(map(len, held)), sum(map(len, kept))
    result.notes.append(
        f"Fitted the mean of {n_kept} trials, and held out {n_held}. held_out=0 fits all."
    )


def add_regions(result: Result, trained: Trained, regions: list[str]) -> None:
    sources = [*regions, *[HIDDEN] * (trained.model.n_units - len(regions))]
    currents = source_currents(result.arrays["weights"][: len(regions)], trained.all_rates, sources)
    pairs = {
        (source, target): own[..., np.array(regions) == target]
        for target in dict.fromkeys(regions)
        for source, own in currents.items()
    }
    table = pd.DataFrame(
        [(*pair, strength(own)) for pair, own in pairs.items()],
        columns=["source", "target", "rms_current"],
    )
    result.other_tables["regions"] = table
    result.arrays |= {
        "regions": np.array(regions),
        "region_sources": np.array(list(currents)),
        "region_currents": np.stack(list(currents.values())),
    }
    result.plots += [
        Plot(
            "region_strengths",
            plots.strengths(table),
            "How much the current between regions varies.",
        ),
        Plot(
            "region_currents",
            plots.currents(result.arrays["times"], pairs),
            "The first principal component of each source's current into each region, in the "
            "first condition. Its sign is arbitrary.",
        ),
    ]
    result.warnings.append(
        "Currents between regions describe this network. On simulated data it also finds "
        "currents where there is no connection: see the manual before you interpret them."
    )
