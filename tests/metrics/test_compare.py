import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

import rnnmem
from rnnmem.experiments.compare.mechanisms import MECHANISMS, Memory
from rnnmem.models import Chain, DepressionNetwork, LogisticNetwork, RateNetwork
from tests.metrics.common import close, rms, table, written

NAMES = ["sequence", "active_memory", "attractor", "chain"]


def test_memory(monkeypatch):
    """In place of each mechanism, one unit whose trace of the cue fades as 1 / delay."""
    strengths = dict(zip(NAMES, (0.5, 2.5, 1, 1.6), strict=True))
    for name, strength in strengths.items():

        def recall(cues, noise, generator, strength=strength):
            trace = strength * cues[:, None, None] / torch.tensor([[1], [3]])
            return trace + noise * torch.randn(trace.shape, generator=generator)

        monkeypatch.setitem(MECHANISMS, name, lambda *_, recall=recall: Memory(recall))
    terms = {"delays": [0.3, 0.1], "noises": [0.1, 0.8], "readout_noise": 0.4, "n_trials": 2000}
    result = rnnmem.run("compare/memory", terms=terms, n_networks=2)
    rows = table(result)
    means = {
        f"accuracy_{name}": np.mean(rows["accuracy"][rows["mechanism"] == name]) for name in NAMES
    }
    assert written(result) == close({**means, "chance": 1 / 2})
    distance = (
        rows["mechanism"].map(strengths) * 0.1 / rows["delay_s"] / np.hypot(rows["noise"], 0.4)
    )
    assert len(rows) == 4 * 2 * 2 * 2
    assert_allclose(rows["accuracy"], stats.norm.cdf(distance / 2), atol=0.035)


# The SD that a run puts on the argument of a unit's logistic, as a mean over 0.1 s.
NOISE = {
    # Trials of the same cue differ by their noise alone.
    "sequence": (RateNetwork, "forward", lambda _, x: rms(x[2:] - x[:-2]) / np.sqrt(2 * 100)),
    "active_memory": (LogisticNetwork, "forward", lambda _, x: rms(x[..., 2:])),
    "attractor": (DepressionNetwork, "hold", lambda network, _: network.noise / np.sqrt(0.1)),
    "chain": (Chain, "forward", lambda network, _: 2 * network.slope * network.noise),
}


@pytest.mark.parametrize("name", NAMES)
def test_each_mechanism_gets_the_noise_that_is_named_and_holds_the_cue(name, monkeypatch):
    (kind, method, measure), calls = NOISE[name], []
    original = getattr(kind, method)

    def watched(network, first, *rest, **options):
        calls.append((network, first))
        return original(network, first, *rest, **options)

    monkeypatch.setattr(kind, method, watched)
    terms = {"n_units": 20, "delays": [0.1, 0.2], "noises": [0.01, 50], "n_epochs": 2}
    result = rnnmem.run("compare/memory", mechanism=name, terms=terms, n_networks=1)
    network, first = calls[-1]
    assert measure(network, first.numpy() if torch.is_tensor(first) else None) == pytest.approx(
        50, rel=0.05
    )
    accuracy = table(result).groupby("noise")["accuracy"].mean()
    assert accuracy[0.01] > 0.75 > 0.65 > accuracy[50]
    assert written(result) == close({f"accuracy_{name}": accuracy.mean(), "chance": 1 / 2})
