import numpy as np

import rnnmem
from tests.metrics.common import checkpoint, close, numpy, rms, written


def error(network):
    """Over three periods of 50 steps, against the target's own clock."""
    weights, feedback, x = map(numpy, (network.weights, network.feedback, network.start))
    phases, outputs = 2 * np.pi * np.arange(150) / 50, []
    for _ in phases:
        outputs.append(numpy(network.readout)[0] @ np.tanh(x))
        x = x + 0.2 * (weights @ np.tanh(x) + feedback * outputs[-1] - x)
    target = 1.5 * np.sin(phases) + 0.4 * np.sin(2 * phases)
    return rms(outputs - target) / target.std()


def test_pattern():
    results = [
        rnnmem.run(
            "force/pattern",
            model={"n_units": 30, "dt": 0.002},
            task={"period": 0.1, "amplitudes": [1.5, 0.4], "test_periods": 3},
            learning={"periods_per_epoch": 1},
            trainer={"max_epochs": n_epochs, "precision": "64-true"},
            seed=1,
        )
        for n_epochs in (1, 2, 3)
    ]
    errors = [error(rnnmem.load(checkpoint(result, "last"))) for result in results]
    assert written(results[-1]) == close({"normalised_rms_error": errors[1], "best_epoch": 2})
    assert np.argmin(errors) == 1
