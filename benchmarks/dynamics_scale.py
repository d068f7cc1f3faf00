"""Regression on CORNN's benchmark (Dinc et al. 2023), and on a large recording."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _circuits import SEEDS, chaotic, correlation, fit, row
from _timing import measure_command, race, verdict

import rnnmem
from rnnmem.models import DynamicsNetwork
from rnnmem.runs.resources import limited_threads
from rnnmem.tasks.observed import Runs
from rnnmem.training.regression import Regression

FORM = {"model": {"form": "rate"}}
KNOWN = {"model": {"form": "rate", "tau": 10}, "learning": {"normalise": False}}


def solve(rates: np.ndarray) -> np.ndarray:
    """Our solver alone, given the leak and the scale, as CORNN's is."""
    model = DynamicsNetwork(rates.shape[1], form="rate", tau=10, dt=1).requires_grad_(False)
    model.gain.fill_(1)
    runs = Runs.of(rnnmem.Recording(rates[None], 1), np.zeros((1, len(rates), 0)))
    Regression(model, runs, penalty=1e-5).learn(0)
    return model.weights.numpy()


def solve_each(rates: np.ndarray) -> np.ndarray:
    """The plain way: a weighted ridge regression for each neuron in turn."""
    before, goals = rates[:-1], (10 * rates[1:] - 9 * rates[:-1]).clip(-0.9999, 0.9999)
    penalty, rows = 1e-5 * len(before) * np.eye(rates.shape[1]), []
    for goal in goals.T:
        weighted = before.T * (1 - goal**2)
        rows.append(np.linalg.solve(weighted @ before + penalty, weighted @ np.arctanh(goal)))
    return np.array(rows)


if __name__ == "__main__":
    circuits = [chaotic(seed) for seed in SEEDS]
    print("Correlation with the true weights, 200 units by 3,000 steps")
    for name, settings in (("Given the form", FORM), ("Given tau and the scale too", KNOWN)):
        row(name, [correlation(fit(r, dt=1, **settings).weights, w) for r, w in circuits], 0.975)
    row("Our solver alone", [correlation(solve(r), w) for r, w in circuits], 0.975)
    rates = circuits[0][0]
    with limited_threads(1):
        seconds = race(
            3,
            solver=lambda: solve(rates),
            plain=lambda: solve_each(rates),
            whole=lambda: fit(rates, dt=1, **KNOWN),
        )
    print(
        f"One thread: the solver takes {seconds['solver']:.2f} s, and is "
        f"{seconds['plain'] / seconds['solver']:.1f} times as fast as one regression a neuron. "
        f"The whole fit, with validation, baselines and figures, takes {seconds['whole']:.1f} s."
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "large.npy")
        np.save(path, chaotic(0, 2000, 20_000)[0])
        data = (f"data.path={path}", "data.axes=time,unit", "data.dt=0.01")
        took, peak = measure_command("experiment=dynamics/fit", *data)
    print(
        f"2,000 neurons by 20,000 samples: {took:.0f} s, {peak:.2f} GB; 4 GB is {verdict(peak < 4)}"
    )
