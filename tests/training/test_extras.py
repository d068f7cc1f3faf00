"""Loggers, callbacks, mixed precision and sweepers, from the command line."""

import json
from pathlib import Path

import lightning
import pandas as pd
import pytest
import torch
import yaml

import rnnmem
from rnnmem.training.checkpoints import read_checkpoint

pytestmark = pytest.mark.usefixtures("no_drawing")

TINY = [
    *("experiment=bptt/task", "task=delayed_cue", "model.n_units=8", "trainer.max_epochs=2"),
    *("learning.batches_per_epoch=2", "learning.batch_size=4", "learning.test_trials=20"),
]


def metrics(folder):
    return json.loads(Path(folder, "metrics.json").read_text())


def test_extras_watch_a_run_without_changing_it(cli):
    extras = ["logger=csv", "callbacks=learning_rate_monitor,model_checkpoint"]
    assert cli(*TINY, *extras, "out=a") is None
    cli(*TINY, "out=plain")
    assert metrics("a") == metrics("plain")
    log = pd.read_csv("a/logs/csv/version_0/metrics.csv")
    history = read_checkpoint("a/checkpoints/last.ckpt").history
    assert list(log["rms_error"].dropna()) == pytest.approx([r["rms_error"] for r in history[1:]])
    assert log["train_loss"].count() == 4
    assert log["lr-Adam"].max() == 0.01
    assert read_checkpoint("a/checkpoints/more/after_0.ckpt").history == history[:2]

    assert cli("resume=a", "trainer.max_epochs=3") is None
    assert cli("resume=a", "trainer.max_epochs=4", "logger=null", "callbacks=[]") is None
    assert sorted(path.name for path in Path("a/logs/csv").iterdir()) == ["version_0", "version_1"]
    assert cli("init_from=plain/checkpoints/best.ckpt", "trainer.logger=csv", "out=b") is None
    assert cli("init_from=b/checkpoints/best.ckpt", "trainer.max_epochs=1", "out=c") is None
    assert Path("b/logs").exists()
    assert not Path("c/logs").exists()


@pytest.mark.parametrize(("every", "last"), [(1, 3), (2, 6)])
def test_early_stopping_ends_on_a_scored_epoch(cli, capsys, every, last):
    stop = [f"callbacks.early_stopping.{each}" for each in ("min_delta=9", "patience=2")]
    length = ["trainer.max_epochs=20", f"trainer.check_val_every_n_epoch={every}"]
    assert cli(*TINY, *length, "callbacks=early_stopping", *stop, "out=a") is None
    assert f"ended by a callback after epoch {last}" in capsys.readouterr().out
    assert read_checkpoint("a/checkpoints/last.ckpt").history[-1]["epoch"] == last


def test_early_stopping_knows_which_way_is_better(cli):
    stop = ["callbacks=early_stopping", "callbacks.early_stopping.patience=1"]
    assert cli(*TINY, "task=flip_flop", "trainer.max_epochs=4", *stop, "out=a") is None
    errors = [row["rms_error"] for row in read_checkpoint("a/checkpoints/last.ckpt").history]
    assert errors == sorted(errors, reverse=True)
    assert len(errors) == 5


def test_a_callback_object_cannot_stop_within_an_epoch(here):
    class Impatient(lightning.Callback):
        n_batches = 0

        def on_train_batch_start(self, trainer, *_):
            self.n_batches += 1
            trainer.should_stop = True

    trainer = {"callbacks": [callback := Impatient()], "check_val_every_n_epoch": 5}
    learning = {"batches_per_epoch": 3, "test_trials": 4}
    result = rnnmem.run("bptt/task", task="delayed_cue", trainer=trainer, learning=learning)
    assert (callback.n_batches, result.metrics["best_epoch"]) == (3, 1)


def test_mixed_precision_is_close_to_full_and_resumes(cli):
    cli(*TINY, "out=full")
    assert cli(*TINY, "trainer.precision=bf16-mixed", "out=mixed") is None
    full, mixed = (rnnmem.load(f"{run}/checkpoints/last.ckpt") for run in ("full", "mixed"))
    assert mixed.core.weights.dtype == torch.float32
    assert 0 < (full.core.weights - mixed.core.weights).abs().mean() < 0.005
    assert cli("resume=mixed", "trainer.max_epochs=3") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*TINY, "logger=cvs"], "Did you mean logger=csv"),
        (["experiment=bptt/task", "model=rnn"], "gru, logistic"),
        ([*TINY, "callbacks=learning_rate_monitor"], "no logger"),
        ([*TINY, "+callbacks.own._target_=pathlib.Path"], "subclass of Lightning's Callback"),
        ([*TINY, "logger=csv", "+logger.csv.colour=red"], "logger.csv cannot be made"),
        ([*TINY, "callbacks=early_stopping", "callbacks.early_stopping.monitor=x"], "mode=min"),
        (["experiment=chain/lifetime", "logger=csv"], "takes no logger"),
        (["experiment=force/pattern", "trainer.precision=bf16-mixed"], "Only BPTT"),
    ],
)
def test_mistakes_leave_no_folder(cli, here, arguments, message):
    assert message in cli(*arguments)
    assert not list(here.iterdir())


def test_optuna_finds_the_best_of_its_jobs(cli):
    pytest.importorskip("optuna")
    sweeper = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", "hydra.sweeper.n_jobs=1"]
    search = ["learning.learning_rate=tag(log,interval(1e-4,0.1))", "objective=rms_error"]
    assert cli("-m", *TINY, *sweeper, "hydra.sweeper.sampler.seed=0", *search, "out=a") is None
    found = yaml.safe_load(Path("a/optimization_results.yaml").read_text())
    errors = [metrics(f"a/{job}")["rms_error"] for job in range(3)]
    assert found["best_value"] == min(errors) < max(errors)
    best = yaml.safe_load(Path(f"a/{errors.index(min(errors))}/config.yaml").read_text())
    assert found["best_params"] == {"learning.learning_rate": best["learning"]["learning_rate"]}
    assert "Choose from accuracy" in cli(*TINY, "objective=score")
