import numpy as np
import pytest
import torch
from scipy.optimize import brentq

from rnnmem.analysis.fixed_points import find_fixed_points
from rnnmem.models import LogisticState, RateNetwork, RateState


def bistable_unit():
    unit = RateNetwork(1, nonlinearity="tanh").requires_grad_(False)
    unit.weights.fill_(2)
    return unit, RateState(torch.linspace(-3, 3, 12)[:, None])


def test_a_bistable_unit_in_closed_form():
    found = find_fixed_points(*bistable_unit(), torch.zeros(1))
    order, upper = (
        found.state.activation[:, 0].argsort(),
        brentq(lambda x: 2 * np.tanh(x) - x, 1, 3),
    )
    np.testing.assert_allclose(found.state.activation[order, 0], [-upper, 0, upper], atol=1e-8)
    assert found.kinds[order].tolist() == ["stable", "unstable", "stable"]
    slopes = 2 / np.cosh([upper, 0, upper]) ** 2
    np.testing.assert_allclose(found.eigenvalues[order, 0], 0.9 + 0.1 * slopes)


def test_the_ghost_of_a_fixed_point_is_slow():
    fold = np.arccosh(2**0.5)
    found = find_fixed_points(*bistable_unit(), torch.tensor([2 * np.tanh(fold) - fold + 0.001]))
    assert found.kinds.tolist() == ["stable", "slow"]
    assert found.state.activation[1].item() == pytest.approx(-fold, abs=0.01)


def test_the_reference_networks_attractors_and_a_saddle(reference_memory):
    network, facts = reference_memory
    low, high = torch.tensor(facts["attractors"])
    starts = LogisticState(torch.lerp(low, high, torch.linspace(0.05, 0.95, 15)[:, None]))
    found = find_fixed_points(network, starts, torch.tensor([0.1, 0], dtype=torch.float64))
    stable = found.state.activity[found.kinds == "stable"]
    np.testing.assert_allclose(stable[stable[:, -1].argsort()], facts["attractors"], atol=1e-7)
    assert (found.kinds == "unstable").sum() == 1
