from collections.abc import Callable
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from rnnmem.analysis import chains
from rnnmem.analysis.propagation import lifetime
from rnnmem.experiments.context import Run
from rnnmem.experiments.sweeping import partial_result, sweep_table
from rnnmem.plots.chains import lifetimes
from rnnmem.plots.drawing import Drawing
from rnnmem.runs.grid import SweepSettings
from rnnmem.runs.result import Number, Plot, Result
from rnnmem.settings import Count, NonNegative, Positive, Settings

Size = Annotated[int, Field(ge=1, le=10**12)]  # beyond this, rounding outweighs a flip's chance


class SignUnits(Settings):
    noise: NonNegative


def point(
    run: Run,
    model: SignUnits,
    input: Positive,
    sizes: Annotated[list[Size], Field(min_length=1)] | Size,
    criterion: Annotated[float, Field(gt=0.5, lt=1)],
    max_layer_size: Count,
) -> Callable[[], pd.DataFrame]:
    def rows() -> pd.DataFrame:
        unit = chains.Unit("sign", 1, model.noise)
        z = max(chains.signal_to_noise(unit, floor) for floor in np.linspace(0, min(input, 1), 51))
        table = pd.DataFrame(
            {
                "n_neurons": size,
                **lifetime(size, model.noise, input, criterion, max_layer_size)._asdict(),
                "gaussian_bound": chains.lifetime_bound(z, size, criterion),
            }
            for size in (sizes if isinstance(sizes, list) else [sizes])
        )
        # Its Gaussian assumption fails for layers of a few units, where it is no bound at all.
        holds = table["gaussian_bound"] <= table["lifetime"]
        return table.assign(gaussian_bound=table["gaussian_bound"].astype("Int64").where(holds))

    return rows


def experiment(run: Run, sweep: SweepSettings, max_layer_size: Count, **_: object) -> Result:
    table, axes = sweep_table(run, sweep, point)
    if table is None:
        return partial_result()
    table = table.drop(columns="diverged")
    longest = table.loc[table["lifetime"].idxmax()]
    result = Result(
        table=table,
        numbers=[
            Number("lifetime", int(longest["lifetime"]), "The longest lifetime, in layers"),
            Number("n_neurons", int(longest["n_neurons"]), "The neurons that it takes"),
            Number("layer_size", int(longest["layer_size"]), "Those in each layer"),
        ],
        plots=[
            Plot(
                "lifetime",
                Drawing(lifetimes, table, list(axes)),
                "The exact lifetime of sign units, beside the two scaling laws (Figure 3).",
            )
        ],
    )
    # A larger layer can only do better if it leaves room for more layers than were found.
    if (table["n_neurons"] // (max_layer_size + 1) > table["lifetime"]).any():
        result.warnings.append(
            f"Layers above max_layer_size={max_layer_size} were not tried and might do better, so "
            "some lifetimes are lower bounds."
        )
    return result
