import json

import numpy as np
import pandas as pd
import pytest
import torch

import rnnmem


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    torch.set_num_threads(1)
    return rnnmem.run("zipser/train", out=tmp_path_factory.mktemp("zipser"))


@pytest.fixture
def origin(trained, here):
    return trained.folder / "checkpoints/best.ckpt"


def test_the_default_seed_meets_the_criterion(trained):
    assert trained.metrics["rms_error"] < 0.05 < trained.metrics["rms_error_start"]
    assert (trained.model.bias == -2.5).all()
    assert not trained.warnings


@pytest.mark.usefixtures("no_drawing")
def test_fine_tuning_keeps_a_trained_network_good(trained, origin):
    gentle = {"learning": {"learning_rate": 0.001}, "trainer": {"max_epochs": 1}}
    tuned = rnnmem.run("zipser/train", init_from=origin, **gentle)
    assert tuned.metrics["rms_error_start"] < 0.05 > tuned.metrics["rms_error"]
    assert not torch.equal(tuned.model.weights, trained.model.weights)


def test_dynamics(trained, origin):
    result = rnnmem.run("zipser/dynamics", init_from=origin)
    assert result.metrics["rms_error"] == trained.metrics["rms_error"]
    states = torch.from_numpy(result.arrays["attractors"]).float()
    background = torch.tensor([0.1, 0]).expand(len(states), 1, 2)
    after = trained.model(background, rnnmem.models.LogisticState(states))[0]
    torch.testing.assert_close(after[:, 0], states)
    assert len(states) == result.metrics["n_attractors"] > 0


def test_spiking_holds_the_value_and_its_spikes_can_be_tested(origin, cli):
    result = rnnmem.run("zipser/spiking", init_from=origin, n_trials=200, n_steps=3000)
    high, low = (result.arrays[name][:, 28:34, -1].mean() for name in ("spikes_high", "spikes_low"))
    assert high > 0.2 > 0.1 > low
    assert (
        cli("experiment=spikes/structure", f"data.path={result.folder}/spikes.csv", "out=z") is None
    )
    counts = pd.read_csv("z/results.csv").groupby("unit")["n_spikes"].first()
    assert counts.tolist() == [n for n in result.arrays["free_spikes"].sum(axis=0) if n]


def test_cell_types_trains_its_own_networks(here):
    quick = {"trainer": {"max_epochs": 3}, "n_trials": 100, "model": {"n_networks": 2}}
    result = rnnmem.run("zipser/cell_types", **quick)
    assert result.table[["paper_model", "paper_cortex"]].sum().tolist() == [44, 50]
    assert result.table["rnnmem"].sum() == result.metrics["n_differential"] > 0
    assert len(pd.read_csv(result.folder / "units.csv")) == result.metrics["n_hidden"] == 12


@pytest.mark.usefixtures("no_drawing")
def test_structure_of_model_spikes(origin):
    result = rnnmem.run("spikes/structure", init_from=origin, n_steps=2000, m=8)
    assert result.table["unit"].tolist() == list("0123456")


@pytest.mark.usefixtures("no_drawing")
def test_structure_of_a_users_untidy_spikes(cli, here, capsys):
    random = np.random.default_rng(0)
    # Steady until 100 s, and then switching between two rates.
    switching = random.exponential(np.tile(np.repeat([0.02, 0.2], 50), 20))
    times = np.concatenate([random.uniform(0, 100, 1000), 100 + np.cumsum(switching)])
    rows = [("busy", t) for t in [*times, times[0]]] + [("quiet", t) for t in (1, 2, 3)]
    pd.DataFrame(rows, columns=["unit", "time"]).to_csv("spikes.csv", index=False)
    command = ["experiment=spikes/structure", "data.path=spikes.csv"]

    assert cli(*command, "out=all") is None
    said = capsys.readouterr().out.lower()
    assert all(word in said for word in ("sort", "duplicate", "skipped"))
    table = pd.read_csv("all/results.csv").set_index("unit")
    assert (table.loc["busy", "z"] > 10).all()
    assert table.loc["quiet", "skipped"].str.contains("too few spikes").all()
    assert json.loads((here / "all/metrics.json").read_text())["n_units"] == 2

    (here / "other.csv").write_text("1\n2\n")
    assert "differs from" in cli("resume=all", "data.path=other.csv")

    assert cli(*command, "data.epochs=[[0,40],[50,100]]", "out=baseline") is None
    assert pd.read_csv("baseline/results.csv")["z"].abs().max() < 4
