"""The kernel with gradients, against autograd through `step`."""

import pytest
import torch

import rnnmem
from rnnmem import models
from rnnmem.kernels.threads import only_kernels_threaded
from rnnmem.models import base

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


@every_model
@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_a_long_run_goes_in_pieces_that_leave_no_mark(name, backend, monkeypatch):
    given = make(name)
    whole = outputs_and_gradients(*given, "torch", every=3)
    monkeypatch.setattr(base, "MOST_VALUES", 100)
    assert_same(outputs_and_gradients(*given, backend, every=3), whole)


@every_model
def test_a_gradient_can_be_differentiated_again(name):
    def curvature(backend):
        model, currents, state = make(name)
        model.requires_grad_()
        state = model(currents, state, generator=seeded(), backend=backend)[1]
        first = outputs_and_gradients(model, currents, state, backend, create_graph=True)[1]
        size = sum(each.square().sum() for each in first)
        return first, torch.autograd.grad(
            size, [currents, *model.parameters()], materialize_grads=True
        )

    assert_same(curvature("numba"), curvature("torch"), 1e-9)


@pytest.mark.parametrize("name", ["noisy", "stp", "ensemble"])
def test_a_jacobian_can_be_vectorised(name):
    model, currents, _ = make(name, n_trials=2)
    found, expected = (
        torch.autograd.functional.jacobian(
            lambda x, b=backend: model(x, generator=seeded(), backend=b)[0],
            currents,
            vectorize=True,
        )
        for backend in ("numba", "torch")
    )
    torch.testing.assert_close(found, expected)


@pytest.mark.parametrize("name", ["tanh", "discrete", "stp"])
def test_trials_may_share_their_start(name):
    model, currents, state = make(name)
    if name == "discrete":
        currents = currents[:1]
    shared = [part.detach()[:1].requires_grad_() for part in state]
    assert_same(*(outputs_and_gradients(model, currents, shared, b) for b in ("numba", "torch")))


@every_model
def test_a_run_in_two_parts_has_the_same_bits(name):
    (model, currents, _), generator = make(name, dtype=torch.float32), seeded()
    state = model(currents[:, :6], generator=generator)[1]
    later = model(currents[:, 6:], state, generator=generator)[0]
    assert torch.equal(later, model(currents, generator=seeded())[0][:, 6:])


@every_model
def test_no_bit_depends_on_the_threads(name, threaded):
    given = make(name, 40, 46, torch.float32)
    alone = outputs_and_gradients(*given, "numba")
    with threaded(3), only_kernels_threaded():
        assert_same(outputs_and_gradients(*given, "numba"), alone, rtol=0)


@every_model
def test_a_network_that_diverges_shows_it(name):
    model, currents, _ = make(name, dtype=torch.float32)
    currents.data[1, 5] = torch.nan
    is_lost = model(currents, backend="numba")[0].isnan()
    assert torch.equal(is_lost, model(currents, backend="torch")[0].isnan())
    assert is_lost[1, 5:].all()


def test_weights_that_change_before_the_backward_pass_are_noticed():
    model, currents, _ = make("tanh")
    activity = model(currents)[0].mul_(2)  # which is allowed
    with torch.no_grad():
        model.weights += 1
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        activity.sum().backward()


def test_a_constant_that_was_made_trainable_gets_its_gradient():
    model, currents, _ = make("tanh")
    model.tau = torch.nn.Parameter(torch.full((5,), 0.1, dtype=torch.float64))
    model(currents)[0].sum().backward()
    assert model.tau.grad.all()


@pytest.mark.parametrize("change", ["subclass", "method", "layer's hook", "layer"])
def test_what_a_user_changed_is_not_bypassed(change):
    model, currents, _ = make("layers")
    if change == "subclass":
        model.core.__class__ = type("Own", (models.RateNetwork,), {"step": lambda _, s, c: s})
    elif change == "method":
        model.core.step = lambda state, current: state
    elif change == "layer's hook":
        model.input_layer.register_forward_hook(lambda _, given, made: made.mT.zero_().T)
    else:
        model.input_layer = type("Own", (torch.nn.Linear,), {"forward": lambda *_: 0})(
            3, 5
        ).double()
    assert not model(currents)[0].any()
    with pytest.raises(rnnmem.RnnmemError, match="backend=numba cannot be used"):
        model(currents, backend="numba")


@pytest.mark.parametrize("with_gradients", [True, False])
@pytest.mark.parametrize(
    ("name", "attribute", "value"),
    [
        ("noisy", "biases", lambda: torch.nn.Parameter(torch.ones(4, 5).double())),
        ("relu", "weights", lambda: torch.nn.Parameter(torch.eye(5).double().to_sparse())),
        ("stp", "facilitates", lambda: torch.nn.Parameter(torch.ones(5))),
        ("tanh", "tau", lambda: torch.linspace(0.1, 1, 5)),
        ("tanh", "recurrent_input", lambda: torch.zeros_like),
    ],
)
def test_a_changed_network_runs_in_pytorch(name, attribute, value, with_gradients):
    model, currents, _ = make(name)
    setattr(model, attribute, value())
    with torch.set_grad_enabled(with_gradients):
        assert not model.uses_kernel("auto", currents)


@pytest.mark.parametrize("name", ["tanh", "low_rank", "discrete", "stp"])
def test_a_step_replaced_on_the_class_is_taken(name, monkeypatch):
    model, currents, _ = make(name)
    model.noise = 0
    monkeypatch.setattr(type(model), "step", lambda _, state, current: state)
    assert not model(currents)[0].diff(dim=1).any()


def test_the_kernel_itself_refuses_weights_that_do_not_fit():
    model, currents, state = make("tanh")
    model.weights = torch.nn.Parameter(torch.ones(5, 9).double())
    with pytest.raises(rnnmem.RnnmemError, match="do not fit each other"):
        model.fused(currents, models.RateState(*state), 1, None)


@pytest.mark.parametrize("name", ["tanh", "noisy", "low_rank", "stp", "layers"])
def test_many_starts_may_share_one_input(name):
    model, currents, state = make(name)
    one = currents.detach()[:1].requires_grad_()
    found, expected = (outputs_and_gradients(model, one, state, b) for b in ("numba", "torch"))
    assert_same(found, expected)
    with torch.no_grad():
        torch.testing.assert_close(model(one, state, generator=seeded())[0], expected[0][0])


@every_model
def test_gradients_can_be_viewed_as_vectors(name):
    assert all(each.is_contiguous() for each in outputs_and_gradients(*make(name), "numba")[1])
