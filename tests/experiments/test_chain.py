import pandas as pd
import pytest

import rnnmem

pytestmark = pytest.mark.usefixtures("here")


def test_transfer():
    metrics = rnnmem.run("chain/transfer", model={}).metrics
    assert metrics["fixed_point"] == pytest.approx(0.9, abs=0.02)
    assert metrics["p_correct"] > 0.95


def test_lifetime(cli):
    assert (
        cli("experiment=chain/lifetime", "sizes=[100,1e3]", "model.noise=0.6", "input=0.3", "out=a")
        is None
    )
    table = pd.read_csv("a/results.csv")[["n_neurons", "layer_size", "lifetime"]]
    assert table.to_numpy().tolist() == [[100, 23, 4], [1000, 29, 34]]


def test_information_at_a_noise_that_the_user_sets():
    result = rnnmem.run("chain/information", lengths=[3, 19, 25], model={"noise": 0.1})
    assert len(result.table) == 6
    assert result.metrics["crossover_size"] == 325


def test_the_default_synfire_network():
    result = rnnmem.run("chain/synfire", sweep={"x_values": [0.4]})
    assert 7 < result.metrics["rate_hz"] < 13
    assert 0.085 < result.metrics["delay_s"] < 0.11
    assert result.metrics["overlap_last"] > result.metrics["overlap_shuffled"] + 0.05
    assert pd.isna(result.other_tables["sweep"]["delay_s"].iloc[-1])


@pytest.mark.usefixtures("no_drawing")
def test_synfire_spikes_go_into_the_structure_test():
    small = {"n_chains": 1, "n_layers": 2, "layer_size": 3}
    run = rnnmem.run("chain/synfire", model=small, sweep={"x": None}, task={"duration": 10})
    table = rnnmem.run("spikes/structure", data={"path": run.folder / "spikes.csv"}, m=8).table
    assert table["n_spikes"].sum() == len(run.arrays["spike_times"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["chain/lifetime", "model.noise=-1"], "model.noise=-1 is not valid"),
        (["chain/lifetime", "sizes=[0]"], "greater than or equal to 1"),
        (["chain/lifetime", "criterion=0.5"], "greater than 0.5"),
        (["chain/transfer", "model.layer_size=0"], "model.layer_size=0 is not valid"),
        (["chain/information", "model.noise=2"], "no slope gives a gain of 1"),
        (["chain/information", "model.noise=0.005"], "too low to resolve"),
        (["chain/synfire", "model.dt=0.003"], "refractory_period"),
    ],
)
def test_mistakes(cli, here, arguments, message):
    assert message in cli(f"experiment={arguments[0]}", *arguments[1:])
    assert not list(here.iterdir())


@pytest.mark.usefixtures("no_drawing")
def test_shards_of_other_settings_are_not_merged(cli, here):
    cli("experiment=chain/lifetime", "sizes=[100]", "out=a")
    config = here / "a/config.yaml"
    config.write_text(config.read_text().replace("criterion: 0.9", "criterion: 0.6"))
    assert "computed with criterion=0.9" in cli("resume=a")
