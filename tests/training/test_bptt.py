import pandas as pd
import pytest
import torch

import rnnmem
from rnnmem.training.bptt import BPTT
from rnnmem.training.checkpoints import read_checkpoint

pytestmark = pytest.mark.usefixtures("no_drawing")

SHORT = ["experiment=zipser/train", "task.n_steps=60", "learning.batch_size=4"]


def test_a_stopped_run_resumes_to_the_same_bits(cli, monkeypatch):
    def interrupt(self, batch, index):
        if (self.current_epoch, index) == (2, 1):
            raise KeyboardInterrupt

    cli(*SHORT, "trainer.max_epochs=4", "out=whole")
    with monkeypatch.context() as patch:
        patch.setattr(BPTT, "on_train_batch_start", interrupt)
        assert cli(*SHORT, "trainer.max_epochs=4", "out=stopped") == 130
    assert cli("resume=stopped") is None
    whole, stopped = (
        read_checkpoint(f"{run}/checkpoints/last.ckpt") for run in ("whole", "stopped")
    )
    torch.testing.assert_close(stopped.tensors, whole.tensors, atol=0, rtol=0)
    assert stopped.history == whole.history


def test_each_network_of_an_ensemble_learns_as_its_seed_does_alone(cli):
    short = [*SHORT, "trainer.max_epochs=1", "trainer.precision=64-true"]
    cli(*short, "model.n_networks=3", "out=all")
    cli(*short, f"seed={pd.read_csv('all/results.csv').seed[2]}", "out=one")
    together, alone = (rnnmem.load(f"{run}/checkpoints/last.ckpt") for run in ("all", "one"))
    torch.testing.assert_close(together.member(2).state_dict(), alone.state_dict())


def test_constraints_hold_and_a_miss_is_reported(cli, capsys):
    variants = ["model.excitatory=true", "model.self_connections=false", "model.n_units=20"]
    assert cli(*SHORT, *variants, "trainer.max_epochs=2", "out=a") is None
    assert "missed the criterion" in capsys.readouterr().out
    network = rnnmem.load("a/checkpoints/best.ckpt")
    assert network.weights.min() == 0 < network.weights.max()
    assert not network.weights.diagonal().any()
    assert (network.bias != -2.5).all()


@pytest.mark.gpu
def test_training_on_cuda(cli):
    assert cli(*SHORT, "device=cuda", "model.n_networks=2", "trainer.max_epochs=2") is None


def test_a_resumed_run_says_when_its_earlier_scores_no_longer_hold(cli, capsys):
    cli(*SHORT, "trainer.max_epochs=1", "out=a")
    cli("resume=a")
    assert "out of date" not in capsys.readouterr().out
    contents = torch.load("a/checkpoints/last.ckpt")
    contents["rnnmem"]["history"][1]["rms_error"] = 0.0
    torch.save(contents, "a/checkpoints/last.ckpt")
    cli("resume=a", "trainer.max_epochs=2")
    assert "out of date" in capsys.readouterr().out
