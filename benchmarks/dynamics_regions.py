"""Recovering a known one-way connection by the predicting fit. Arguments are seeds."""

import numpy as np
from _circuits import REGIONS, SEEDS, N, correlation, fit, row, two_regions
from _timing import verdict


def measure(seed: int, *circuit: float) -> dict[str, float]:
    recording, weights, current = two_regions(seed, *circuit)
    result = fit(recording, dt=0.01, axes="trial,time,unit", regions=REGIONS, seed=seed)
    found = result.arrays["region_currents"][0][..., N:]
    links = result.other_tables["regions"].set_index(["source", "target"])["supported"]
    return {
        "current": correlation(*(own - own.mean(axis=(0, 1)) for own in (found, current))),
        "weights": correlation(result.weights, weights),
        "tau": result.metrics["tau"],
        "right": links["A", "B"] and not links["B", "A"],
    }


if __name__ == "__main__":
    for name, circuit, seeds, targets in (
        ("30 runs without noise", (30,), SEEDS, {"current": 0.95, "weights": 0.9}),
        ("100 runs with noise of 0.3", (100, 0.3), range(4 * len(SEEDS)), {}),
        ("The same, observed with noise of 0.05", (100, 0.3, 0.05), range(4 * len(SEEDS)), {}),
    ):
        rows = [measure(seed, *circuit) for seed in seeds]
        columns = {key: [own[key] for own in rows] for key in rows[0]}
        print(name)
        for key in ("current", "weights", "tau"):
            row(key, columns[key], targets.get(key))
        is_close = np.abs(np.log(np.divide(columns["tau"], 0.1))).max() < np.log(1.5)
        print(f"  tau within a factor of 1.5 in every network: {verdict(is_close)}")
        n_right = sum(columns["right"])
        print(
            f"  Only the true link is supported in {n_right} of {len(rows)}: "
            f"{verdict(n_right >= 0.95 * len(rows))}"
        )
