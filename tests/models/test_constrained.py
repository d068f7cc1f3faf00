"""Constraints on gated and low-rank networks."""

import numpy as np
import pytest
import torch

from rnnmem import RnnmemError
from rnnmem.models import GRUNetwork, LowRankNetwork, LSTMNetwork, TaskNetwork

gated = pytest.mark.parametrize("kind", [GRUNetwork, LSTMNetwork])


@torch.no_grad()
def update(network):
    generator = torch.Generator().manual_seed(0)
    for parameter in network.parameters():
        parameter += torch.randn(parameter.shape, generator=generator)
    network.constrain()


@gated
def test_masks_apply_to_every_gate(kind):
    network = TaskNetwork(kind(6), 2, 1)
    mask, frozen = np.triu(np.ones((6, 6))), np.eye(6, k=1)
    network.set_constraints(mask=mask, frozen_mask=frozen, self_connections=False)
    before = network.core.weights.detach().clone()
    update(network)
    for old, new in zip(before, network.core.weights, strict=True):
        np.testing.assert_array_equal(new != 0, np.triu(mask, 1))
        np.testing.assert_array_equal(new != old, np.triu(mask, 2))


@gated
def test_gates_have_no_dales_law(kind):
    with pytest.raises(RnnmemError, match=r"Leave out constraints\.excitatory_fraction"):
        TaskNetwork(kind(6), 2, 1).set_constraints(excitatory_fraction=0.8)


def test_dales_law_keeps_the_rank_and_comes_with_the_weights():
    source, network = (TaskNetwork(LowRankNetwork(10, 3), 2, 1) for _ in range(2))
    network.load_state_dict(source.set_constraints(excitatory_fraction=0.8).state_dict())
    for _ in range(2):
        weights = network.core.weights
        assert weights[:, :8].min() >= 0 >= weights[:, 8:].max()
        assert torch.linalg.matrix_rank(weights) == 3
        update(network)


@pytest.mark.parametrize(
    "limit",
    [
        {"density": 0.5},
        {"self_connections": False},
        {"mask": np.eye(4)},
        {"frozen_mask": np.eye(4)},
    ],
)
def test_single_weights_of_a_low_rank_network_cannot_be_fixed(limit):
    with pytest.raises(RnnmemError, match=f"constraints.{next(iter(limit))} .* raise its rank"):
        TaskNetwork(LowRankNetwork(4, 2), 2, 1).set_constraints(**limit)
