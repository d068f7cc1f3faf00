"""How well a fit's currents recover a known one-way connection, from region A to region B."""

import numpy as np
import torch

import rnnmem
from rnnmem.analysis.regions import strength
from rnnmem.models import RateNetwork, RateState

N = 50  # units in each region
MATCHED = {
    "model": {"n_units": 2 * N, "tau": 0.1},
    "task": {"input_strength": 0},
    "learning": {"error": "leading_current"},
}
EXACT = {
    **MATCHED,
    "model": {**MATCHED["model"], "nonlinearity": "tanh"},
    "task": {"input_strength": 0, "normalise": False, "eps": 1e-5},
}


def simulate(seed: int, n_conditions: int, seconds: int) -> tuple[np.ndarray, np.ndarray]:
    """Rates every 10 ms from random starts, and the true current from A into B."""
    generator = torch.Generator().manual_seed(seed)
    network = RateNetwork(2 * N, nonlinearity="tanh", tau=0.1).requires_grad_(False)
    gains = torch.tensor([[1.8, 0], [0.6, 1.5]]).kron(torch.ones(N, N))
    network.weights.copy_(gains * torch.randn(2 * N, 2 * N, generator=generator) / N**0.5)
    start = RateState(torch.randn(n_conditions, 2 * N, generator=generator))
    rates = network(torch.zeros(n_conditions, 1000 * seconds, 2 * N), start, every=10)[0].numpy()
    return rates, rates[..., :N] @ network.weights[N:, :N].numpy().T


def recovery(seed: int, n_conditions: int, seconds: int, settings: dict) -> list[float]:
    rates, truth = simulate(seed, n_conditions, seconds)
    trainer = {"max_epochs": 8, "enable_progress_bar": False}
    regions = ["A"] * N + ["B"] * N
    fit = rnnmem.fit(rates, dt=0.01, regions=regions, trainer=trainer, seed=seed, **settings)
    from_a, from_b = fit.arrays["region_currents"][:2]
    found, true = ((x - x.mean(axis=(0, 1))).ravel() for x in (from_a[..., N:], truth))
    return [
        fit.pvar,
        np.corrcoef(found, true)[0, 1],
        strength(from_b[..., :N]) / strength(from_a[..., N:]),
    ]


if __name__ == "__main__":
    print(
        "Medians of 3: pVar; correlation with the true A-to-B current; B-to-A over A-to-B (truly 0)"
    )
    for name, *case in (
        ("Defaults, one run of 10 s", 1, 10, {}),
        ("The true time constant, no input, 30 runs of 1 s", 30, 1, MATCHED),
        ("Also the true nonlinearity, one run of 10 s", 1, 10, EXACT),
        ("Also the true nonlinearity, 30 runs of 1 s", 30, 1, EXACT),
    ):
        print(
            f"  {name}: {np.median([recovery(seed, *case) for seed in range(3)], axis=0).round(2)}"
        )
