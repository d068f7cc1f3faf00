"""Models as a PyTorch user writes them: ordinary layers, dropout, and no seed of their own."""

from typing import NamedTuple

import lightning
import numpy as np
import pytest
import torch
from torch import nn

import rnnmem
from rnnmem.models import RateNetwork, RecurrentModel, register_model
from rnnmem.models.registry import MODELS
from rnnmem.tasks import DelayedCue
from rnnmem.training import BPTT

pytestmark = pytest.mark.usefixtures("here", "no_drawing")

FEW = {"batch_size": 8, "batches_per_epoch": 3, "test_trials": 40}


class Hidden(NamedTuple):
    h: torch.Tensor


class Unregistered(RecurrentModel):
    def __init__(self, n_units=8, dt=0.02, dropout=0.5):
        super().__init__()
        self.n_units, self.dt, self.dropout = n_units, dt, dropout
        self.cell, self.drop = nn.GRUCell(n_units, n_units), nn.Dropout(dropout)
        self.gains = nn.Parameter(torch.tensor(np.random.rand(n_units)).float())

    def initial_state(self, batch):
        return Hidden(self.gains.new_zeros(batch, self.n_units))

    def step(self, state, current):
        return Hidden(self.cell(self.gains * current, self.drop(state.h)))


@register_model("ordinary")
class Ordinary(Unregistered):
    pass


@register_model("forgetful")
class Forgetful(Unregistered):
    def __init__(self):
        super().__init__()
        self.offset = torch.randn(8)  # neither a parameter nor a buffer

    def step(self, state, current):
        return super().step(state, current + self.offset)


def run(kind=Ordinary, n_epochs=2, **more):
    model = {"model": {"_target_": f"{__name__}.{kind.__name__}"}}
    trainer = {"max_epochs": n_epochs}
    return rnnmem.run(
        "bptt/task", **model, task="delayed_cue", learning=FEW, trainer=trainer, **more
    )


def test_the_seed_reaches_layers_and_dropout_and_leaves_the_users_streams_alone():
    torch.manual_seed(1)
    before = torch.get_rng_state()
    first = run()
    assert torch.get_rng_state().equal(before)
    torch.manual_seed(2)
    np.random.seed(2)
    again, other = run(), run(seed=1, n_epochs=0)
    torch.testing.assert_close(first.model.state_dict(), again.model.state_dict(), atol=0, rtol=0)
    assert first.metrics == again.metrics
    assert (first.model.core.cell.weight_hh - other.model.core.cell.weight_hh).std() > 0.1


def test_resuming_with_dropout_is_exact(monkeypatch):
    def interrupt(self, *_):
        if self.current_epoch == 1:
            raise KeyboardInterrupt

    whole = run()
    with monkeypatch.context() as patch:
        patch.setattr(BPTT, "on_train_batch_start", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(out="stopped")
    assert rnnmem.run("bptt/task", resume="stopped").metrics == whole.metrics


def test_dropout_is_on_in_training_and_off_in_all_scores():
    result = run()
    loaded = rnnmem.load(result.folder / "checkpoints/best.ckpt")
    batch = DelayedCue().sample(40, rnnmem.seeds.torch_generator(0, "test"))
    scores = DelayedCue().scores(loaded.output(loaded(batch.inputs)[0]), batch)
    assert result.metrics["rms_error"] == pytest.approx(scores["rms_error"], abs=1e-6)
    assert not result.model.training
    np.testing.assert_allclose(result.arrays["activity"], loaded(result.arrays["inputs"])[0])
    perturbed = rnnmem.run(
        "analyse/perturb", init_from=result, perturb={"kind": "noise", "noise": 0}
    )
    assert perturbed.metrics["pvar_after"] == 1

    modes = set()
    loaded.core.drop.register_forward_hook(
        lambda layer, *_: modes.add((layer.training, torch.is_grad_enabled()))
    )
    lightning.Trainer(max_epochs=2, logger=False).fit(BPTT(loaded, DelayedCue(), **FEW))
    assert modes == {(True, True), (False, False)}


def test_a_tensor_that_checkpoints_would_lose_is_warned_of():
    assert "register_buffer" in run(Forgetful, n_epochs=0).warnings[0]
    with pytest.warns(UserWarning, match="register_buffer"):
        rnnmem.save(Forgetful(), "a.ckpt")
    assert not any("register_buffer" in text for text in run(n_epochs=0).warnings)


def test_an_unregistered_model_trains_under_its_own_trainer():
    module, trainer = BPTT(Unregistered(), DelayedCue(), **FEW), lightning.Trainer(max_epochs=1)
    with pytest.warns(UserWarning, match="register_model"):
        trainer.fit(module)
    path = trainer.checkpoint_callback.best_model_path
    with pytest.raises(rnnmem.RnnmemError, match="load_from_checkpoint"):
        rnnmem.load(path)
    loaded = BPTT.load_from_checkpoint(path, model=Unregistered(), task=DelayedCue())
    torch.testing.assert_close(loaded.state_dict(), module.state_dict())
    assert loaded.settings == module.settings
    with pytest.raises(rnnmem.RnnmemError, match="register_model"):
        rnnmem.save(module, "a.ckpt")


def test_numpy_numbers_do_not_spoil_a_checkpoint():
    module = BPTT(
        Ordinary(np.int64(5)), DelayedCue(), learning_rate=np.float64(0.1), seed=np.int64(1), **FEW
    )
    trainer = lightning.Trainer(max_epochs=1)
    trainer.fit(module)
    assert rnnmem.load(trainer.checkpoint_callback.best_model_path).n_units == 5


def test_a_model_may_take_indices_and_count_its_steps():
    class Counted(NamedTuple):
        total: torch.Tensor
        n_steps: int

    class Lookup(RecurrentModel):
        n_units, dt = 1, 1.0

        def initial_state(self, batch):
            return Counted(torch.zeros(batch, 1), 0)

        def step(self, state, current):
            return Counted(state.total + torch.tensor([0.5, 2.0])[current], state.n_steps + 1)

    _, state = Lookup()(torch.tensor([[[1], [0]]]), Counted(torch.ones(1, 1), 5))
    assert (state.total.item(), state.n_steps) == (3.5, 7)


def test_a_subclass_keeps_its_own_bias_and_noise():
    class Mine(RateNetwork):
        def __init__(self, noise=0.3):
            self.noise = noise
            super().__init__(2, gain=0, tau=1, dt=0.5)
            self.register_buffer("biases", torch.tensor([2.0, 4.0]))

        def step(self, state, current):
            return super().step(state, current + self.biases + self.noise)

    _, state = Mine(noise=1)(torch.zeros(1, 1, 2))
    assert state.activation.tolist() == [[1.5, 2.5]]
    assert Mine(noise=0).arguments == {"noise": 0}

    class Plain(RateNetwork):
        pass

    assert Plain(3).arguments == RateNetwork(3).arguments
    assert Plain(3, bias=True, noise=0.1).arguments["noise"] == 0.1


def test_a_users_model_may_be_called_gru(monkeypatch):
    monkeypatch.setattr(MODELS, "classes", dict(MODELS.classes))
    own = register_model("gru")(type("OwnGRU", (Unregistered,), {"__module__": __name__}))
    rnnmem.save(own(), "a.ckpt")
    assert type(rnnmem.load("a.ckpt")) is own
    for name in ("gru", "rate"):
        with pytest.raises(rnnmem.RnnmemError, match="taken"):
            register_model(name)(Unregistered)


def test_units_without_a_kernel_can_be_traced():
    model, currents = RateNetwork(3, nonlinearity="relu"), torch.ones(1, 4, 3)
    traced = torch.jit.trace(model, currents)
    torch.testing.assert_close(traced(2 * currents)[0], model(2 * currents)[0])
