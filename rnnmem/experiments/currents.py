"""Currents between the regions of a fitted network, as both fits report them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rnnmem.analysis.regions import source_currents, strength
from rnnmem.plots import regions as plots
from rnnmem.plots.drawing import Drawing
from rnnmem.runs.result import Plot, Result

HIDDEN = "(hidden)"


def add_currents(
    result: Result, rates: np.ndarray, regions: Sequence[str], varies: np.ndarray | slice
) -> pd.DataFrame:
    """Returns their sizes. `rates` is (run, time, unit), with any hidden units last."""
    sources = [*regions, *[HIDDEN] * (rates.shape[2] - len(regions))]
    currents = source_currents(result.arrays["weights"][: len(regions)], rates, sources)
    # The current into a silent neuron only holds it down, and says nothing about its region.
    varying = np.arange(len(regions))[varies]
    targets = np.array(regions)[varying]
    pairs = {
        (source, target): own[..., varying[targets == target]]
        for target in dict.fromkeys(regions)
        if target in targets
        for source, own in currents.items()
    }
    table = pd.DataFrame(
        [(*pair, strength(own)) for pair, own in pairs.items()],
        columns=["source", "target", "rms_current"],
    )
    result.arrays |= {
        "regions": np.array(regions),
        "region_sources": np.array(list(currents)),
        "region_currents": np.stack(list(currents.values())),
    }
    result.plots += [
        Plot(
            "region_strengths",
            Drawing(plots.strengths, table),
            "How much the current between regions varies. Size alone does not show a link.",
        ),
        Plot(
            "region_currents",
            Drawing(plots.currents, result.arrays["times"], pairs),
            "The first principal component of each source's current into each region, in the "
            "first condition or trial. Its sign is arbitrary.",
        ),
    ]
    return table
