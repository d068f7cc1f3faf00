"""Training through the kernels, against training through `step`."""

import lightning
import pytest
import torch

from rnnmem import RnnmemError, models, tasks
from rnnmem.training import BPTT
from rnnmem.training.kernel_loss import has_kernel_loss, kernel_loss

QUIET = dict.fromkeys(
    ["logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"], False
)
RATE = {"tau": 0.1, "dt": 0.05, "bias": True, "noise": 0.1}
FLIP_FLOP = tasks.FlipFlop(dt=0.05, duration=1)
CUE = tasks.DelayedCue(dt=0.05)
HOLD = tasks.LoadAndHold(n_steps=20)


def layered(core, task, **constraints):
    network = BPTT(core, task).model
    return network.set_constraints(**constraints), task


CASES = {
    "Zipser": lambda: (models.LogisticNetwork(excitatory=True, self_connections=False), HOLD),
    "ensemble": lambda: (models.LogisticNetwork(n_networks=3), HOLD),
    "rate": lambda: layered(
        models.RateNetwork(20, nonlinearity="relu", **RATE),
        FLIP_FLOP,
        excitatory_fraction=0.8,
        density=0.5,
        frozen_mask=torch.eye(20).numpy(),
    ),
    "frozen": lambda: layered(models.RateNetwork(40, **RATE), CUE, frozen=["input", "recurrent"]),
    "low_rank": lambda: layered(models.LowRankNetwork(20, 3, **RATE), CUE, excitatory_fraction=0.8),
    "stp": lambda: layered(models.STPNetwork(20, dt=0.05), FLIP_FLOP, excitatory_fraction=0.8),
}


def trained(name, **options):
    """Plain descent, since Adam would hide a gradient of the wrong size."""

    class Descending(BPTT):
        def configure_optimizers(self):
            return torch.optim.SGD(self._trained(), 0.1)

    model, task = CASES[name]()
    sizes = {"batch_size": 27, "batches_per_epoch": 3, "test_trials": 4, "clip_norm": None}
    trainer = lightning.Trainer(max_epochs=1, precision="64-true", **QUIET)
    trainer.fit(Descending(model, task, **sizes, **options))
    return model.state_dict(), trainer.callback_metrics["train_loss"]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("options", [{}, {"window": 7}, {"rate_penalty": 0.1, "weight_penalty": 1}])
def test_training_ends_where_the_plain_path_does(name, options):
    found, expected = trained(name, **options), trained(name, **options, backend="torch")
    torch.testing.assert_close(found, expected, rtol=1e-10, atol=1e-12)
    start = CASES[name]()[0].double().state_dict()
    assert max((found[0][key] - start[key]).abs().max() for key in start) > 1e-3


@pytest.mark.parametrize("name", CASES)
def test_the_built_in_networks_have_it(name):
    model, task = CASES[name]()
    assert has_kernel_loss(model, task, torch.zeros(3, 5, model.n_inputs))


@pytest.mark.parametrize("name", CASES)
def test_no_bit_depends_on_the_threads(name, threaded):
    alone = trained(name)
    with threaded(3):
        torch.testing.assert_close(trained(name), alone, rtol=0, atol=0)


def test_backend_torch_calls_no_kernel(monkeypatch):
    monkeypatch.delattr("rnnmem.kernels.unrolled.forwards")
    trained("rate", backend="torch")
    with pytest.raises(AttributeError, match="forwards"):
        trained("rate")


def test_a_users_loss_and_hooks_are_not_left_out():
    class Own(tasks.FlipFlop):
        def loss(self, outputs, batch):
            return outputs.abs().mean()

    (model, task), inputs = CASES["rate"](), torch.zeros(3, 5, 3)
    assert not has_kernel_loss(model, Own(), inputs)
    for part in (model, model.input_layer, model.readout_layer):
        with part.register_forward_hook(lambda *_: None):
            assert not has_kernel_loss(model, task, inputs)


def test_a_subclass_may_penalise_the_gradient():
    class Smooth(BPTT):
        def training_step(self, batch, index):
            loss = super().training_step(batch, index)
            gradients = torch.autograd.grad(loss, self._trained(), create_graph=True)
            return loss + 10 * sum(each.square().sum() for each in gradients)

    ends = []
    for backend in ("auto", "torch"):
        module = Smooth(*CASES["stp"](), batches_per_epoch=2, test_trials=4, backend=backend)
        lightning.Trainer(max_epochs=1, precision="64-true", **QUIET).fit(module)
        ends.append(module.model.state_dict())
    torch.testing.assert_close(*ends)


def test_the_kernels_own_loss_refuses_second_derivatives():
    model, task = CASES["Zipser"]()
    batch = task.sample(2, torch.Generator())
    loss = kernel_loss(model, task, batch, model.initial_state(2), None)[0]
    with pytest.raises(RnnmemError, match="second derivatives"):
        torch.autograd.grad(loss, model.weights, create_graph=True)


def test_backend_numba_insists():
    trained("rate", backend="numba")
    module = BPTT(models.GRUNetwork(4, dt=0.05), CUE, backend="numba")
    with pytest.raises(RnnmemError, match="no kernel for these layers around GRUNetwork"):
        lightning.Trainer(max_epochs=1, **QUIET).fit(module)
