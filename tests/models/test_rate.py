import numpy as np
import pytest
import torch

from rnnmem import RnnmemError
from rnnmem.models import RateNetwork, RateState, register_model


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


def test_auto_keeps_gradients_and_numba_refuses_them():
    model = RateNetwork(4)
    rates, _ = model(torch.ones(1, 5, 4))
    rates.sum().backward()
    assert model.weights.grad.abs().sum() > 0
    with pytest.raises(RnnmemError, match="no gradients"):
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
