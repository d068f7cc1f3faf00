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


@pytest.fixture
def watch(monkeypatch):
    """Runs one real mechanism, last at a noise of 50: the SD of a logistic's argument over 0.1 s.

    Gives the arguments and result of each call of a model's method, and what was decoded last.
    """

    def run(name, kind, method):
        original, build, calls, snapshots = getattr(kind, method), MECHANISMS[name], [], []

        def watched(*arguments, **options):
            calls.append((*arguments, original(*arguments, **options)))
            return calls[-1][-1]

        def watched_memory(*arguments):
            memory = build(*arguments)

            def recall(*trials):
                snapshots.append(memory.recall(*trials))
                return snapshots[-1].clone()

            return memory._replace(recall=recall)

        monkeypatch.setattr(kind, method, watched)
        monkeypatch.setitem(MECHANISMS, name, watched_memory)
        terms = {"n_units": 20, "delays": [0.1, 0.3], "noises": [0.01, 50], "n_epochs": 2}
        result = rnnmem.run("compare/memory", mechanism=name, terms=terms, n_networks=1)
        accuracy = table(result).groupby("noise")["accuracy"].mean()
        assert accuracy[0.01] > 0.75 > 0.65 > accuracy[50]
        assert written(result) == close({f"accuracy_{name}": accuracy.mean(), "chance": 1 / 2})
        return calls, snapshots[-1]

    return run


def test_the_terms_of_the_sequence(watch):
    calls, _ = watch("sequence", RateNetwork, "forward")
    first, second = (call[1].numpy() for call in calls[-2:])
    assert (first.shape[1], second.shape[1]) == (250 + 100, 200)
    # Trials of the same cue differ by their noise alone.
    means = first[:, :100].mean(axis=1)
    assert rms(means[2:] - means[:-2]) / np.sqrt(2) == pytest.approx(50, rel=0.1)


def test_the_terms_of_the_active_memory(watch):
    calls, seen = watch("active_memory", LogisticNetwork, "forward")
    network, inputs, (activity, _) = calls[-1]
    assert inputs[0, :, 1].tolist() == [1, 0, 0, 0]
    assert seen.equal(activity[:, [1, 3]])
    noise = inputs[..., 2:] @ network.input_weights[:, 2:].T
    assert rms(noise.numpy()) == pytest.approx(50, rel=0.05)


def test_the_terms_of_the_attractor(watch):
    calls, _ = watch("attractor", DepressionNetwork, "hold")
    periods = [(bool(current.any()), n_steps) for _, _, current, n_steps, _ in calls[-3:]]
    assert periods == [(True, 250), (False, 100), (False, 200)]
    assert calls[-1][0].noise / np.sqrt(0.1) == pytest.approx(50)


def test_the_terms_of_the_chain(watch):
    calls, seen = watch("chain", Chain, "forward")
    network, inputs, (activity, _) = calls[-1]
    assert inputs[:2, :, 0].tolist() == [[-1, 0, 0, 0], [1, 0, 0, 0]]
    assert_allclose(2 * seen - 1, activity[:, [1, 3]], atol=1e-6)
    # tanh(x) is a logistic of 2 x.
    assert 2 * network.slope * network.noise == pytest.approx(50)
