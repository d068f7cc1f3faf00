"""From fluorescence to rates, for an indicator that jumps at a spike and decays exponentially."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError

Trace = NDArray[np.float64]
Method = Callable[[Trace, float], Trace]

BASELINE_PERCENTILE = 10
LONGEST_TAU = 20.0  # a longer one was meant as milliseconds


def deconvolver(name: str, tau: float) -> Method:
    if tau > LONGEST_TAU:
        raise RnnmemError(f"data.tau is in seconds. For {tau:g} ms, give data.tau={tau / 1000:g}.")
    if name == "inverse":
        return _inverse_filter
    try:
        from oasis.oasis_methods import oasisAR1
    except ImportError:
        raise RnnmemError(
            "data.deconvolve=oasis needs the package oasis-deconv, which is under the GPL: "
            "pip install 'rnnmem[oasis]'. Or use data.deconvolve=inverse."
        ) from None
    # The solver leaves rounding errors below 0.
    return lambda trace, decay: np.maximum(oasisAR1(trace, decay)[1][1:], 0)


def deconvolved(
    values: np.ndarray, axes: tuple[str, ...], method: Method, tau: float, dt: float
) -> NDArray[np.float64]:
    """Fluorescence gained per second, in the layout of `values`. NaN stays, and splits a trace."""
    rates, decay = np.array(values, dtype=np.float64), float(np.exp(-dt / tau))
    for unit in np.moveaxis(rates, (axes.index("unit"), axes.index("time")), (0, -1)):
        if not (finite := np.isfinite(unit)).any():
            continue
        # One baseline for all trials, or activity that lasts a whole trial would vanish.
        baseline = np.percentile(unit[finite], BASELINE_PERCENTILE)
        for trial in np.ndindex(unit.shape[:-1]):
            edges = np.flatnonzero(np.diff(finite[trial], prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                run = unit[trial][start:stop]
                if len(run) == 1:
                    run[0] = np.nan
                else:
                    run[1:] = method(run - baseline, decay) / dt
                    run[0] = run[1]  # what came before the first sample is unknown
    return rates


def _inverse_filter(trace: Trace, decay: float) -> Trace:
    return trace[1:] - decay * trace[:-1]
