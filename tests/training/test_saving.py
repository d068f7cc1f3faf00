"""Keeping what was made in Python, and starting from it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import rnnmem
from rnnmem.models import RateNetwork, STPNetwork, TaskNetwork
from rnnmem.tasks import DelayedCue
from rnnmem.training import BPTT

pytestmark = pytest.mark.usefixtures("here", "no_drawing")

SMALL = {"n_units": 40, "max_epochs": 2, "progress": False}
UNTRAINED = {"task": "delayed_cue", "trainer": {"max_epochs": 0}, "learning": {"test_trials": 4}}


def names(folder):
    files = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {path for path in files if path.parts[0] != "tensorboard"}


def test_a_saved_fit_is_a_whole_run_folder(waves, here):
    fit = rnnmem.fit(waves, dt=0.02, **SMALL)
    assert not list(here.iterdir())
    assert fit.save("kept") == fit.folder == Path("kept")
    rnnmem.fit(waves, dt=0.02, **SMALL | {"max_epochs": 3}, out="whole")
    assert names("kept") == names("whole")
    assert json.loads(Path("kept/metrics.json").read_text()) == fit.metrics
    assert rnnmem.load("kept/checkpoints/best.ckpt").weights.equal(fit.model.weights)
    with pytest.raises(rnnmem.RnnmemError, match="in use"):
        fit.save("whole")

    rnnmem.fit(waves, dt=0.02, resume="kept", max_epochs=3)
    resumed, whole = (rnnmem.load(f"{run}/checkpoints/last.ckpt") for run in ("kept", "whole"))
    assert resumed.weights.equal(whole.weights)
    # The folder has moved on, and the fit has not.
    fit.save("first.ckpt")
    assert rnnmem.load("first.ckpt").weights.equal(fit.model.weights)
    assert rnnmem.load_inputs("first.ckpt")[0].equal(fit.inputs()[0])


def test_a_result_starts_a_run_as_its_checkpoint_does(waves):
    fit = rnnmem.fit(waves, dt=0.02, **SMALL, out="first")
    from_file, from_fit, from_model = (
        rnnmem.fit(waves, dt=0.02, init_from=start, max_epochs=1)
        for start in ("first/checkpoints/best.ckpt", fit, fit.model)
    )
    assert from_fit.metrics == from_file.metrics
    assert from_model.metrics["pvar_start"] == pytest.approx(fit.pvar)
    assert any("order of the neurons" in text for text in from_model.warnings)
    assert np.array_equal(fit.model.weights, fit.weights)
    assert rnnmem.load("first/checkpoints/best.ckpt").weights.equal(fit.model.weights)


def test_a_network_of_unknown_past_gets_no_held_out_score(waves):
    trials = waves[0] + np.random.default_rng(0).normal(0, 0.1, (10, 30, 8))
    settings = {"dt": 0.02, "axes": "trial,time,unit", "max_epochs": 1}
    fit = rnnmem.fit(trials, n_units=40, **settings)
    assert "pvar_held_out" in rnnmem.fit(trials, init_from=fit, **settings).metrics
    assert "pvar_held_out" not in rnnmem.fit(trials, init_from=fit.model, **settings).metrics


def test_a_predicting_fit_is_kept_and_goes_on():
    inputs = np.linspace(-1, 1, 6)[:, None, None] * np.ones((12, 1))
    rates = 5 + np.tanh(inputs.cumsum(axis=1) / 10) * [1, -2, 3]
    settings = {"dt": 0.02, "inputs": inputs, "learning": {"effort": 0, "n_epochs": 1}}
    fit = rnnmem.fit_dynamics(rates, rank=2, tau=0.2, **settings)
    assert (fit.model.rank, fit.model.tau) == (2, 0.2)
    loaded = rnnmem.load(fit.save("kept") / "checkpoints/best.ckpt")
    assert np.array_equal(loaded.predict(inputs), fit.predict(inputs))
    for start in (fit, fit.model):
        tuned = rnnmem.fit_dynamics(rates, init_from=start, trainer={"max_epochs": 0}, **settings)
        assert np.array_equal(tuned.weights, fit.weights)


def test_a_module_brings_its_task_to_an_analysis():
    module = BPTT(STPNetwork(8), DelayedCue(delay=0.6))
    rnnmem.save(module, "a.ckpt")
    for start in (module, "a.ckpt"):
        result = rnnmem.run("analyse/perturb", init_from=start, n_trials=4)
        assert result.arrays["times"][-1] == pytest.approx(0.8)
    again = rnnmem.run("bptt/task", init_from=module, trainer={"max_epochs": 0})
    assert again.arrays["inputs"].shape[1:] == (40, 3)
    with pytest.raises(rnnmem.RnnmemError, match="Give task="):
        rnnmem.run("bptt/task", init_from=module.model)
    with pytest.raises(rnnmem.RnnmemError, match="network alone"):
        rnnmem.run("analyse/perturb", init_from=module.model)


def pushed(network):
    """The weights after a large step in all of them."""
    network.core.weights.data += torch.randn(10, 10, generator=torch.Generator())
    network.constrain()
    return network.core.weights.detach().numpy()


def test_limits_last_through_saving_and_into_a_run():
    mask = np.tril(np.ones((10, 10)))
    network = TaskNetwork(STPNetwork(10), 3, 2).set_constraints(excitatory_fraction=0.7, mask=mask)
    rnnmem.save(network, "a.ckpt")
    started = rnnmem.run("bptt/task", init_from=network, **UNTRAINED).model
    for weights in (pushed(rnnmem.load("a.ckpt")), pushed(started)):
        assert not weights[mask == 0].any()
        assert weights[:, :7].min() == 0 == weights[:, 7:].max()
        assert weights[:, :7].max() > 0 > weights[:, 7:].min()
    freed = rnnmem.run("bptt/task", init_from=network, constraints={"mask": None}, **UNTRAINED)
    assert pushed(freed.model).all()


def test_a_checkpoint_with_limits_in_its_config_alone():
    np.save("mask.npy", mask := np.triu(np.ones((10, 10))))
    limits = {"excitatory_fraction": 0.7, "mask": "mask.npy"}
    rnnmem.run(
        "bptt/task", model="stp", constraints=limits, **UNTRAINED, out="a", **{"model.n_units": 10}
    )
    for path in Path("a/checkpoints").iterdir():
        contents = torch.load(path)
        del contents["state_dict"]["model.weight_bounds"]
        torch.save(contents, path)
    shutil.copy("a/checkpoints/best.ckpt", "old.ckpt")
    resumed = rnnmem.run("bptt/task", resume="a", trainer={"max_epochs": 1}).model
    for weights in (pushed(rnnmem.load("old.ckpt")), pushed(resumed)):
        assert not weights[mask == 0].any()
        assert weights[:, :7].min() == 0 == weights[:, 7:].max()

    saved = rnnmem.load("old.ckpt").core.weights
    np.save("mask.npy", mask.T)
    with pytest.warns(UserWarning, match="missing or changed"):
        assert rnnmem.load("old.ckpt").core.weights.equal(saved)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: rnnmem.save(torch.nn.GRU(2, 2), "a.ckpt"), "derive from RecurrentModel"),
        (lambda: rnnmem.save(RateNetwork(4), "."), "is a folder"),
        (lambda: (torch.save(RateNetwork(4), "a.pt"), rnnmem.load("a.pt")), "rnnmem.save"),
        (lambda: rnnmem.run("bptt/task", init_from=3), "received int"),
        (lambda: rnnmem.run("bptt/task", model=RateNetwork(4)), "init_from="),
        (lambda: rnnmem.run("bptt/task", model="GRU"), "model=gru.*lstm"),
        (lambda: rnnmem.run("bptt/task", task="flipflop"), "task=flip_flop.*evidence"),
        (lambda: rnnmem.run("chain/lifetime", task="evidence"), "task is not a setting"),
        (lambda: rnnmem.fit(np.eye(3), dt=1, n_units=9, model={"n_units": 8}), "same setting"),
        (lambda: rnnmem.fit(np.eye(3), dt=1, init_from=STPNetwork(4)), "needs model=rate"),
        (lambda: rnnmem.fit(np.eye(3), dt=1, inputs=np.eye(3)), "fit_dynamics"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(rnnmem.RnnmemError, match=message):
        attempt()


def test_init_from_takes_the_keys_of_the_checkpoints_own_model_and_task(cli):
    rnnmem.save(BPTT(STPNetwork(8), DelayedCue(cue=0.2)), "a.ckpt")
    changes = {"task.delay": 0.4, "model.tau_slow": 2, "trainer.max_epochs": 0}
    rnnmem.run("bptt/task", init_from="a.ckpt", **changes, out="a")
    overrides = [f"{key}={value}" for key, value in changes.items()]
    assert cli("experiment=bptt/task", "init_from=a.ckpt", *overrides, "out=b") is None
    for folder in "ab":
        assert np.load(f"{folder}/arrays.npz")["inputs"].shape[1] == 35
        assert rnnmem.load(f"{folder}/checkpoints/best.ckpt").core.tau_slow == 2
    for key in ("task.dealy", "model.tau_solw"):
        assert key.partition(".")[2] in cli("init_from=a/checkpoints/best.ckpt", f"{key}=1")


def test_init_from_takes_new_options_for_neurogym():
    pytest.importorskip("neurogym")
    task = rnnmem.tasks.NeuroGym(options={"timing": {"delay": 100, "stimulus": 200}})
    longer = {"task.options.timing.delay": 1100, "trainer.max_epochs": 0, "learning.test_trials": 4}
    result = rnnmem.run("bptt/task", init_from=BPTT(STPNetwork(8, dt=0.05), task), **longer)
    assert result.arrays["inputs"].shape[1] == task.sample(1, torch.Generator()).mask.shape[1] + 20
    with pytest.raises(rnnmem.RnnmemError, match="never asks for a response"):
        rnnmem.tasks.NeuroGym("DelayMatchSample-v0", {"timing": {"decision": 0}})
