import numpy as np
import pytest
import torch
from scipy import stats
from scipy.special import expit

from rnnmem import RnnmemError
from rnnmem.analysis.attractors import count_switches
from rnnmem.analysis.holding import landscape
from rnnmem.analysis.intervals import shuffle_test
from rnnmem.experiments.zipser.common import free_run
from rnnmem.models import LogisticNetwork, SpikingPools
from rnnmem.seeds import network_seed
from rnnmem.tasks.load_and_hold import LoadAndHold, phases
from rnnmem.training.gradients import score_networks


def seeded():
    return torch.Generator().manual_seed(0)


def test_the_steps_are_the_papers_equation():
    network = LogisticNetwork(5).double().requires_grad_(False)
    inputs, y = np.random.default_rng(0).random((9, 2)), np.zeros(5)
    activity = network(torch.from_numpy(inputs)[None])[0][0]
    for z, ours in zip(inputs, activity, strict=True):
        y = expit(network.weights.numpy() @ y + network.input_weights.numpy() @ z - 2.5)
        np.testing.assert_allclose(ours, y)


def test_an_ensemble_is_its_seeds_side_by_side():
    ensemble, inputs = (
        LogisticNetwork(n_networks=3, seed=4),
        torch.rand(6, 10, 2, generator=seeded()),
    )
    for index, together in enumerate(ensemble(inputs)[0].chunk(3)):
        own = inputs.chunk(3)[index]
        torch.testing.assert_close(together, LogisticNetwork(seed=network_seed(4, index))(own)[0])
        torch.testing.assert_close(together, ensemble.member(index)(own)[0])
    with pytest.raises(RnnmemError, match="cannot be shared among 3"):
        ensemble(inputs[:4])


@pytest.mark.parametrize("n_networks", [1, 2])
def test_gradients(n_networks):
    network = LogisticNetwork(3, n_networks=n_networks, train_bias=True).double()
    task = LoadAndHold(n_steps=6)
    batch = task.sample(2, seeded())
    names, parameters = zip(*network.named_parameters(), strict=True)

    def loss(*values):
        weights = dict(zip(names, values, strict=True))
        activity, _ = torch.func.functional_call(network, weights, batch.inputs.double())
        return task.loss(network.output(activity), batch)

    assert torch.autograd.gradcheck(loss, parameters)


def test_the_reference_network_has_its_error_attractors_and_threshold(reference_memory):
    network, facts = reference_memory
    (scores,) = score_networks(network, LoadAndHold(), 64, seed=0, purpose="test")
    assert scores["rms_error"] == pytest.approx(0.049, abs=0.001)
    found = landscape(network)
    np.testing.assert_allclose(found.attractors, facts["attractors"], atol=1e-8)
    np.testing.assert_allclose(found.thresholds, facts["threshold"], atol=5e-4)


def test_an_oscillator_has_no_fixed_point_attractor():
    network = LogisticNetwork(1, resting_bias=10).requires_grad_(False)
    network.weights.fill_(-20)
    found = landscape(network)
    assert (len(found.attractors), found.n_restless) == (0, 41)


def test_pools_match_neurons_simulated_one_by_one():
    network, size, scale = LogisticNetwork(3, resting_bias=0).requires_grad_(False), 6, 0.3
    inputs = phases(20_000, (1, 1.0), (2, None)).float()
    pools = SpikingPools.from_network(network, size, scale)
    counts = pools(inputs, generator=seeded())[0][:, -1]
    random, spikes = np.random.default_rng(0), np.zeros((len(inputs), 3 * size))
    weights = np.kron(network.weights, np.ones((size, size))) / (size * scale)
    for z in inputs[0].numpy():
        drive = spikes @ weights.T + np.repeat(network.input_weights.numpy() @ z, size)
        spikes = random.random(spikes.shape) < scale * expit(drive)
    for pool, members in enumerate(np.split(spikes, 3, axis=1)):
        assert stats.ks_2samp(counts[:, pool], members.sum(axis=1)).pvalue > 0.001
    ours = pools.neuron_spikes(counts, seeded()).double().mean(dim=0)
    np.testing.assert_allclose(ours, spikes.reshape(-1, 3, size).mean(axis=(0, 2)), atol=0.01)


def test_pool_means_approach_the_continuous_network(reference_memory):
    network, _ = reference_memory
    inputs = phases(400, (1, 0.1), (9, None), (1, 0.8), (9, None)).float()
    errors = []
    for size in (50, 500, 5000, 50_000):
        pools = SpikingPools.from_network(network, size)
        mean = pools.as_continuous(pools(inputs, generator=seeded())[0]).mean(dim=0)
        errors.append((mean - network(inputs[:1])[0][0]).square().mean().sqrt().item())
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.002


def test_the_reference_networks_switching_and_z(reference_memory):
    network, facts = reference_memory
    activity, spikes = free_run(SpikingPools.from_network(network, 160), 25_000, seed=0)
    assert 0.6 < count_switches(activity, np.array(facts["attractors"])) / 25 < 2.4  # 1.2 expected
    tests = shuffle_test([np.diff(np.flatnonzero(spikes[:, facts["storage_unit"]]))])
    for test, mean, sd in zip(tests, (38, 46, 51), (3, 5, 8), strict=True):
        assert test.z == pytest.approx(mean, abs=3 * sd)
