import numpy as np
import pytest
import torch

from rnnmem import RnnmemError
from rnnmem.models import RateNetwork, RateState, register_model
from rnnmem.training.checkpoints import read_checkpoint


def noise(*shape, dtype=torch.float64):
    return torch.randn(shape, dtype=dtype, generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize("backend", ["torch", "numba"])
def test_unconnected_units_relax_geometrically(backend):
    model = RateNetwork(3, gain=0, tau=0.02, dt=0.005).double().requires_grad_(False)
    rates, state = model(torch.full((1, 8, 3), 2.0).double(), every=2, backend=backend)
    expected = 2 * (1 - 0.75 ** np.arange(2, 9, 2))
    np.testing.assert_allclose(rates[0, :, 0], 1 / (1 + np.exp(-expected)))
    np.testing.assert_allclose(state.activation, expected[-1])


def test_weights_are_post_by_pre():
    model = RateNetwork(2, gain=0).requires_grad_(False)
    model.weights[1, 0] = 4
    state = model.step(model.initial_state(1), torch.zeros(1, 2))
    np.testing.assert_allclose(state.activation, [[0, 0.1 * 4 * 0.5]], rtol=1e-6)


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-12), (torch.float32, 1e-5)])
@pytest.mark.parametrize("n_units", [1, 31, 64, 130])
def test_backends_agree_and_leave_the_start_alone(n_units, dtype, tolerance):
    model = RateNetwork(n_units).to(dtype).requires_grad_(False)
    currents, start = noise(3, 50, n_units, dtype=dtype), noise(3, n_units, dtype=dtype)
    fused = model(currents, RateState(start), every=7, backend="numba")
    assert torch.equal(start, noise(3, n_units, dtype=dtype))
    plain = model(currents, RateState(start), every=7, backend="torch")
    torch.testing.assert_close(fused, plain, atol=tolerance, rtol=tolerance)


def test_seed_sets_the_network_and_its_statistics():
    model = RateNetwork(400, plastic_fraction=0.08, seed=0)
    assert torch.equal(model.weights, RateNetwork(400, seed=0).weights)
    assert not torch.equal(model.weights, RateNetwork(400, seed=1).weights)
    assert model.weights.var().item() == pytest.approx(1.5**2 / 400, rel=0.02)
    assert len(set(model.plastic_units.tolist())) == 32


def test_a_subclass_keeps_its_gradients_and_has_no_kernel_for_them():
    model = type("Own", (RateNetwork,), {})(4)
    rates, _ = model(torch.ones(1, 5, 4))
    rates.sum().backward()
    assert model.weights.grad.abs().sum() > 0
    with pytest.raises(RnnmemError, match="Own has no kernel"):
        model(torch.ones(1, 5, 4), backend="numba")


def test_a_subclass_with_other_equations_does_not_get_the_kernel():
    class Frozen(RateNetwork):
        def relax(self, state, total_input):
            return state

    rates, _ = Frozen(4).requires_grad_(False)(torch.ones(1, 5, 4))
    assert (rates == 0.5).all()


def test_wrong_currents_show_both_shapes():
    with pytest.raises(RnnmemError, match=r"\(trial, step, 4\), received \(5, 4\)"):
        RateNetwork(4)(torch.ones(5, 4))


def test_a_taken_name_is_refused():
    with pytest.raises(RnnmemError, match="taken by RateNetwork"):
        register_model("rate")(type("Other", (RateNetwork,), {}))


@pytest.mark.parametrize("part", ["phi", "recurrent_input", "step"])
def test_nor_does_one_that_changes_an_inherited_part(part):
    changed = property(lambda _: torch.sin) if part == "phi" else lambda *_: None
    model = type("Other", (RateNetwork,), {part: changed})(4).requires_grad_(False)
    assert not model.uses_kernel("auto", torch.ones(1, 5, 4))


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ({"nonlinearity": "relu"}, "nonlinearity=logistic"),
        ({"nonlinearity": "softplus"}, "nonlinearity=logistic"),
        ({"bias": True}, "bias=false"),
        ({"noise": 0.1}, "noise=0"),
    ],
)
def test_pinning_refuses_what_it_does_not_compute(option, remedy):
    RateNetwork(4, nonlinearity="tanh").require_pinnable()
    model = RateNetwork(4, **option).requires_grad_(False)
    with pytest.raises(RnnmemError, match=f"Set model.{remedy}, or train"):
        model.require_pinnable()


@pytest.mark.parametrize("dt", [0.002, 0.02, 0.08])
def test_noise_is_the_sd_of_a_lone_unit_at_any_step(dt):
    model = RateNetwork(10, gain=0, tau=0.1, dt=dt, noise=0.3).requires_grad_(False)
    silence = torch.zeros(500, round(0.4 / dt), 10)
    _, state = model(silence, generator=torch.Generator().manual_seed(0))
    assert state.activation.std().item() == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize("activity", [0, 0.4, 200])
@pytest.mark.parametrize("kind", ["relu", "softplus"])
def test_unbounded_units_are_held_at_any_rate(kind, activity):
    model = RateNetwork(2, nonlinearity=kind, threshold=0.5)
    state = model.clamp(RateState(torch.full((1, 2), 3.0)), torch.tensor([True, False]), activity)
    assert model.activity(state)[0, 0].item() == pytest.approx(activity, abs=2e-4)
    assert state.activation[0, 1] == 3


def test_first_weights_follow_a_renumbering():
    model, order = RateNetwork(5).requires_grad_(False), torch.tensor([2, 0, 3, 4, 1])
    moved = model.weights[order][:, order]
    model.plastic_order.copy_(order.argsort()[model.plastic_order])
    assert torch.equal(model.random_weights(), moved)


def test_a_released_network_keeps_its_arguments_and_tensors():
    """Fine-tuning compares the arguments, to tell whether it may go on with the saved P."""
    saved = read_checkpoint("pinning_sequence")
    assert saved.model().arguments == saved.model_arguments
    assert list(RateNetwork(3).state_dict()) == ["weights", "plastic_order"]
