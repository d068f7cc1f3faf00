"""The kernel with gradients, against autograd through `step`."""

import pytest
import torch

from rnnmem import models

RATE = {"tau": 0.1, "dt": 0.03, "threshold": 0.2}
MAKERS = {
    **{
        kind: lambda n, kind=kind: models.RateNetwork(n, nonlinearity=kind, **RATE)
        for kind in ("logistic", "tanh", "relu", "softplus")
    },
    "noisy": lambda n: models.RateNetwork(n, nonlinearity="tanh", bias=True, noise=0.3, **RATE),
    "low_rank": lambda n: models.LowRankNetwork(n, n // 2, bias=True, noise=0.3, **RATE),
    "discrete": lambda n: models.LogisticNetwork(n, train_bias=True),
    "ensemble": lambda n: models.LogisticNetwork(n, n_networks=2, train_bias=True),
    "stp": lambda n: models.STPNetwork(n),
    "layers": lambda n: models.TaskNetwork(models.RateNetwork(n, nonlinearity="tanh"), 3, 2),
    "two layers": lambda n: models.TaskNetwork(models.LogisticNetwork(n, 4), 3, 2),
}
every_model = pytest.mark.parametrize("name", MAKERS)


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def make(name, n_units=5, n_trials=4, dtype=torch.float64):
    model, random = MAKERS[name](n_units).to(dtype), seeded()
    # Strong enough to take STP's x and u to their limits, and softplus past 20.
    size = {"stp": 150, "softplus": 30}.get(name, 1)
    currents = size * torch.randn(n_trials, 13, model.n_inputs, generator=random, dtype=dtype)
    state = [
        torch.rand(p.shape, generator=random, dtype=dtype) for p in model.initial_state(n_trials)
    ]
    return model, currents.requires_grad_(), [part.requires_grad_() for part in state]


def outputs_and_gradients(model, currents, state, backend, create_graph=False, **options):
    activity, last = model(currents, state, generator=seeded(), backend=backend, **options)
    outputs, random = (activity, *last), seeded(1)
    loss = sum((each * torch.randn(each.shape, generator=random)).sum() for each in outputs)
    leaves = [currents, *state, *(p for p in model.parameters() if p.requires_grad)]
    gradients = torch.autograd.grad(loss, leaves, create_graph=create_graph, materialize_grads=True)
    return outputs, gradients


def assert_same(first, second, rtol=1e-11):
    for one, other in zip((*first[0], *first[1]), (*second[0], *second[1]), strict=True):
        torch.testing.assert_close(one, other, rtol=0, atol=rtol * other.abs().max().item())


@every_model
@pytest.mark.parametrize(("n_units", "n_trials"), [(2, 2), (7, 26), (75, 36)])
def test_values_and_gradients_are_those_of_step(name, n_units, n_trials):
    given = make(name, n_units, n_trials)
    assert_same(*(outputs_and_gradients(*given, backend) for backend in ("numba", "torch")))


@every_model
def test_single_precision(name):
    given = make(name, 20, 12, torch.float32)
    assert_same(*(outputs_and_gradients(*given, backend) for backend in ("numba", "torch")), 2e-5)
