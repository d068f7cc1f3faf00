import sys

import numpy as np
import pytest
import torch

import rnnmem

BRIEF = {"trainer": {"max_epochs": 1}, "learning": {"batches_per_epoch": 15, "test_trials": 50}}


@pytest.fixture(scope="module")
def flip_flop(tmp_path_factory):
    torch.set_num_threads(1)
    short = {"trainer": {"max_epochs": 4}, "task": {"duration": 1.2}, "model": {"n_units": 32}}
    return rnnmem.run("bptt/task", out=tmp_path_factory.mktemp("flip_flop"), **short)


@pytest.fixture
def origin(flip_flop, here):
    return flip_flop.folder / "checkpoints/best.ckpt"


def test_the_flip_flop_has_eight_stable_corners(flip_flop, origin):
    assert flip_flop.metrics["accuracy"] > 0.95
    result = rnnmem.run("analyse/fixed_points", init_from=origin)
    corners = result.arrays["outputs"][result.table["kind"] == "stable"]
    assert len(corners) == len(np.unique(np.sign(corners), axis=0)) == 8
    assert np.abs(np.abs(corners) - 1).max() < 0.3


def test_silencing_all_units_erases_the_bits(origin):
    result = rnnmem.run("analyse/perturb", init_from=origin, perturb={"n_repeats": 1})
    assert result.metrics["accuracy"] < 0.8 < 0.95 < result.metrics["accuracy_unperturbed"]
    assert not result.arrays["deviations"][:, result.arrays["times"] < 0.48].any()


def test_a_checkpoint_cannot_name_a_module_to_import(origin, cli, here):
    (here / "marker.py").write_text("open('imported', 'w').close()")
    contents = torch.load(origin)
    contents["rnnmem"]["config"] |= {
        "task": {"name": "x", "_target_": "marker.X"},
        "imports": ["marker"],
    }
    torch.save(contents, "other.ckpt")
    assert "No task is registered" in cli("init_from=other.ckpt")
    assert not (here / "imported").exists()


@pytest.mark.usefixtures("no_drawing")
def test_a_task_of_another_size_is_refused(origin):
    with pytest.raises(rnnmem.RnnmemError, match="The task has 5 inputs"):
        rnnmem.run("bptt/task", init_from=origin, task="delayed_match")


@pytest.mark.usefixtures("no_drawing")
def test_constraints_hold_exactly_through_training_and_resuming(here):
    mask, frozen = np.random.default_rng(0).random((2, 64, 64)) < [[[0.7]], [[0.2]]]
    np.save("mask.npy", mask)
    np.save("frozen.npy", frozen)
    limits = {
        "excitatory_fraction": 0.75,
        "mask": "mask.npy",
        "frozen_mask": "frozen.npy",
        "frozen": ["input"],
    }
    settings = {"model": "stp", "task": "delayed_cue", "constraints": limits, **BRIEF}
    before = rnnmem.run("bptt/task", **settings | {"trainer": {"max_epochs": 0}}, out="a").model
    after = rnnmem.run("bptt/task", resume="a", trainer={"max_epochs": 2}).model
    old, new = before.core.weights.numpy(), after.core.weights.numpy()
    assert not new[~mask].any()
    assert new[:, :48].min() == 0 == new[:, 48:].max()
    assert np.array_equal(new[frozen], old[frozen])
    assert (new != old)[mask & ~frozen].mean() > 0.5
    assert torch.equal(before.input_layer.weight, after.input_layer.weight)


@pytest.mark.usefixtures("here", "no_drawing")
def test_penalties_shrink_what_they_name():
    def trained(**penalty):
        return rnnmem.run(
            "bptt/task", task="delayed_cue", **BRIEF | {"learning": BRIEF["learning"] | penalty}
        ).arrays

    plain = trained()
    assert (
        np.square(trained(rate_penalty=10)["activity"]).mean()
        < np.square(plain["activity"]).mean() / 2
    )
    assert trained(weight_penalty=1000)["core.weights"].std() < 0.75 * plain["core.weights"].std()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model=pools"], "BPTT cannot train SpikingPools"),
        (["model=synfire"], "BPTT cannot train SynfireNetwork"),
        (["constraints.mask=[[1,0],[0,1]]"], "its shape is (2, 2)"),
        (["model=chain", "constraints.density=0.5"], "no parameter `weights`"),
        (["task.mean_interval=0.01"], "No step of the task counts"),
        (["task=neurogym"], "pip install"),
        (["model=custom", "model._target_=absent.Thing"], "cannot be imported"),
        (["model=custom", "model._target_=pathlib.Path"], "register_model"),
        (["task=evidence", "task.cue=0.001"], "shorter than a step"),
    ],
)
def test_pairings_that_cannot_work(cli, here, monkeypatch, arguments, message):
    monkeypatch.setitem(sys.modules, "neurogym", None)
    assert message in cli("experiment=bptt/task", *arguments)
    assert not list(here.iterdir())


@pytest.mark.usefixtures("here")
def test_all_four_memories_hold_a_cue_and_lose_it_in_noise():
    terms = {"n_units": 60, "delays": [0.3], "noises": [0.01, 1000], "n_trials": 40, "n_epochs": 3}
    table = rnnmem.run("compare/memory", terms=terms, n_networks=1).table
    assert list(table)[:5] == ["mechanism", "delay_s", "noise", "seed", "accuracy"]
    quiet, loud = table.pivot_table("accuracy", "noise", "mechanism").to_numpy()
    assert len(quiet) == 4
    assert quiet.min() > 0.9 > 0.7 > loud.max()


@pytest.mark.usefixtures("no_drawing")
def test_nothing_is_scored_after_a_window_that_reaches_the_end(origin):
    perturb = {"window": [1, 1.2], "fractions": [1], "n_repeats": 1}
    result = rnnmem.run("analyse/perturb", init_from=origin, perturb=perturb)
    assert result.metrics["pvar_after"] is None
