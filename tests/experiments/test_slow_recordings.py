"""Fits that follow the time scale of a slow recording, and the warning before a long one."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import rnnmem
from rnnmem.experiments.waiting import spoken
from rnnmem.runs.config import flatten

pytestmark = pytest.mark.usefixtures("no_drawing")

KEYS = ("model.tau", "model.dt", "learning.interval", "task.input_tau", "task.input_dt")
FAST = dict(zip(KEYS, (0.01, 0.002, 0.004, 0.3, 0.01), strict=True))
AT_2_HZ = dict(zip(KEYS, (0.25, 0.125, 0.25, 4.5, 0.5), strict=True))
SMALL = {"n_units": 30, "max_epochs": 1, "progress": False}
FIT = ["experiment=pinning/fit", "data.path=slow.npy", "data.axes=condition,time,unit"]
QUICK = ["model.n_units=30", "trainer.max_epochs=1"]
BEST = "a/checkpoints/best.ckpt"


def times(config):
    return {key: flatten(config)[key] for key in KEYS}


def saved_times(folder):
    return times(yaml.safe_load(Path(folder, "config.yaml").read_text()))


@pytest.mark.parametrize(("dt", "tau"), [(0.05, 0.01), (0.15 - 0.1 + 1e-9, 0.01), (0.051, 0.0255)])
def test_the_defaults_follow_samples_more_than_50_ms_apart(waves, dt, tau):
    fit = rnnmem.fit(waves, dt=dt, **SMALL)
    assert fit.model.tau == tau
    assert any("follows their time scale" in note for note in fit.notes) == (tau != 0.01)
    assert fit.config["learning"]["error"] == ("current" if tau == 0.01 else "leading_current")


def test_each_job_saves_and_reports_the_settings_that_it_used(cli, waves):
    np.save("slow.npy", waves)
    assert cli("-m", *FIT, *QUICK, "data.dt=0.02,0.5", "out=a") is None
    assert [saved_times(f"a/{job}") for job in (0, 1)] == [FAST, AT_2_HZ]
    assert "model.tau=0.25 model.dt=0.125" in Path("a/1/report.html").read_text()
    typed = [f"{key}={value}" for key, value in AT_2_HZ.items()]
    assert (
        cli(*FIT, *QUICK, "data.dt=0.5", *typed, "learning.error=leading_current", "out=b") is None
    )
    assert Path("b/metrics.json").read_text() == Path("a/1/metrics.json").read_text()


def test_a_sweep_follows_the_data_unless_it_sweeps_a_time(cli, waves):
    np.save("slow.npy", waves[:, :6])
    shared = [*FIT[1:], *QUICK, "data.dt=0.5", "learning.regularization=0.1"]
    sweep = ["experiment=pinning/plasticity", "task=recording", "n_networks=1", *shared]
    assert cli(*sweep, "sweep.x_values=[1]", "out=a") is None
    assert saved_times("a") == AT_2_HZ
    row = pd.read_csv("a/results.csv").iloc[0]
    assert cli(FIT[0], *shared, f"seed={row['seed']}", "out=single") is None
    assert row["pvar"] == pytest.approx(json.loads(Path("single/metrics.json").read_text())["pvar"])
    assert cli("resume=a") is None
    assert "follows their time scale" in Path("a/report.html").read_text()
    assert cli(*sweep, "sweep.x=model.tau", "sweep.x_values=[0.1]", "out=b") is None
    assert saved_times("b")["model.dt"] == 0.001
    assert "you set model.tau" in Path("b/report.html").read_text()


def test_the_fit_is_the_same_at_any_slow_rate(waves):
    one, other = (rnnmem.fit(waves, dt=dt, **SMALL) for dt in (1 / 15, 1 / 1.1))
    np.testing.assert_allclose(one.rates, other.rates, atol=1e-4)


def test_unsmoothed_samples_are_fitted_without_a_lag():
    rates = np.random.default_rng(0).uniform(1, 3, (12, 20))
    assert rnnmem.fit(rates, dt=0.1, progress=False).pvar > 0.93
    lagging = rnnmem.fit(rates, dt=0.1, learning={"error": "current"}, progress=False)
    assert lagging.model.tau == 0.05
    assert lagging.pvar < 0.85


@pytest.mark.parametrize("key", KEYS)
def test_one_given_key_leaves_all_as_they_are(waves, key):
    fit = rnnmem.fit(waves[:, :4], dt=0.5, **SMALL, **{key: FAST[key]})
    assert times(fit.config) == FAST
    assert f"you set {key}, so" in " ".join(fit.notes)


def test_a_value_from_the_users_config_file_counts_as_given(cli, here, waves):
    np.save("slow.npy", waves[:, :4])
    (here / "own/lab").mkdir(parents=True)
    (here / "own/lab/ours.yaml").write_text("# @package _global_\nmodel:\n  tau: 0.1\n")
    assert cli("--config-dir", "own", *FIT, *QUICK, "data.dt=0.5", "+lab=ours", "out=a") is None
    assert saved_times("a") == {**FAST, "model.tau": 0.1}


def test_the_frozen_input_is_stored_once_a_sample_and_replays_the_fit(here, waves):
    fit = rnnmem.fit(waves, dt=0.5, out="a", **SMALL | {"n_units": 300})
    stored = fit.arrays["inputs"][0]
    assert len(stored) == 31
    assert np.corrcoef(stored[:-9].ravel(), stored[9:].ravel())[0, 1] == pytest.approx(
        np.exp(-1), abs=0.08
    )
    for currents, start in (fit.inputs(), rnnmem.load_inputs(BEST)):
        np.testing.assert_allclose(currents[0, ::4], stored[:29])
        rates = fit.model(currents, start, every=4)[0][..., :8]
        np.testing.assert_allclose(rates, fit.rates[:, 1:], atol=1e-6)


def test_resume_and_init_from_keep_the_stored_time_scale(here, waves):
    rnnmem.fit(waves, dt=0.5, out="a", **SMALL)
    resumed = rnnmem.fit(waves, dt=0.5, resume="a", max_epochs=2)
    straight = rnnmem.fit(waves, dt=0.5, **SMALL | {"max_epochs": 2})
    assert np.array_equal(resumed.weights, straight.weights)
    assert resumed.notes == straight.notes
    for dt in (0.02, 0.3):
        assert times(rnnmem.fit(waves, dt=dt, init_from=BEST, max_epochs=1).config) == AT_2_HZ
    fast = rnnmem.fit(waves, dt=0.02, **SMALL)
    tuned = rnnmem.fit(waves[:, :4], dt=0.5, init_from=fast, max_epochs=1)
    assert times(tuned.config) == FAST
    assert "init_from keeps the earlier run's settings" in " ".join(tuned.notes)


def test_the_control_has_the_fits_time_scale(waves):
    one, other = (rnnmem.fit(waves, dt=dt, control=True, **SMALL) for dt in (0.125, 0.5))
    assert one.metrics["pvar_control"] == other.metrics["pvar_control"]


def test_analyses_of_the_checkpoint_are_in_the_recordings_time(here, waves):
    fit = rnnmem.fit(waves, dt=0.5, out="a", **SMALL | {"max_epochs": 3})
    parts = rnnmem.run("pinning/mechanism", init_from=BEST).arrays
    np.testing.assert_allclose(parts["times"], fit.arrays["times"][1:])
    np.testing.assert_allclose(
        parts["rebuilt_rates"][0], fit.rates[0, 1:][:, parts["order"]], atol=1e-5
    )
    normal = rnnmem.run("analyse/perturb", init_from=BEST, perturb={"units": [0]}).arrays
    np.testing.assert_allclose(normal["unperturbed"][:, 3::4, :8], fit.rates[:, 1:], atol=1e-4)


def test_memory_is_reckoned_for_the_input_that_will_be_stored(waves):
    recording = rnnmem.Recording(np.tile(waves, (1, 20, 1)), dt=4, memory_limit=0.7)
    assert rnnmem.fit(recording, **SMALL).model.dt == 1
    with pytest.raises(rnnmem.RnnmemError, match=r"give task\.input_dt=4"):
        rnnmem.fit(recording, model={"tau": 2}, **SMALL)


class StartedError(Exception):
    pass


@pytest.fixture
def warning(monkeypatch, capsys, here):
    """What a fit prints before the work starts, which it is not let do."""

    def stop(*_, **__):
        raise StartedError

    def call(fit, *arguments, **settings):
        with monkeypatch.context() as patch:
            patch.setattr("rnnmem.tasks.recorded.recorded_trials", stop)
            patch.setattr("rnnmem.experiments.dynamics.fit.validate", stop)
            with pytest.raises(StartedError):
                fit(*arguments, progress=False, **settings)
        return capsys.readouterr().err

    return call


def minutes(text):
    return float(re.search(r"may take about (\S+) minutes", text)[1])


LONG = np.random.default_rng(0).random((1800, 5))


def test_a_long_fit_says_so_first_and_its_remedy_works(warning):
    assert not warning(rnnmem.fit, LONG, dt=0.5)
    text = warning(rnnmem.fit, LONG, dt=0.5, model={"tau": 0.2})
    assert 30 < minutes(text) < 120  # a pass like this was timed at 1 to 2 minutes
    remedy = dict(word.split("=") for word in text.partition(" give ")[2].split())
    assert {key: float(remedy[key]) for key in KEYS} == AT_2_HZ
    assert not warning(rnnmem.fit, LONG, dt=0.5, **AT_2_HZ)
    assert "give model.tau=0.025 " in warning(rnnmem.fit, LONG, dt=0.05)


def test_the_estimate_counts_the_passes_that_will_run(warning):
    def estimate(**settings):
        return minutes(warning(rnnmem.fit, LONG, dt=0.5, model={"dt": 0.002}, **settings))

    ten = estimate(max_epochs=10)
    assert estimate() == pytest.approx(4 * ten, rel=0.1)
    assert estimate(max_epochs=10, control=True) == pytest.approx(2 * ten, rel=0.1)
    assert estimate(trainer={"max_time": "00:00:20:00"}) == pytest.approx(21, abs=1.5)
    assert "Lower trainer.max_epochs" in warning(rnnmem.fit, LONG, dt=0.5, max_epochs=1000)


def test_a_resumed_fit_counts_only_what_is_left(warning, waves, monkeypatch):
    rnnmem.fit(waves[:1], dt=0.5, out="settled", n_units=200, progress=False)
    rnnmem.fit(waves, dt=0.5, out="a", **SMALL)
    monkeypatch.setattr("rnnmem.experiments.waiting.LONG", 0)
    assert not warning(rnnmem.fit, waves[:1], dt=0.5, resume="settled")
    assert ": 4 passes of" in warning(rnnmem.fit, waves, dt=0.5, resume="a", max_epochs=5)


def test_a_long_predicting_fit_says_so_first(warning):
    assert not warning(rnnmem.fit_dynamics, LONG, dt=0.5)
    text = warning(rnnmem.fit_dynamics, LONG, dt=0.5, n_seeds=400)
    assert "lower n_seeds" in text
    assert "learning.effort=0" in text


def test_durations_are_rounded_in_a_unit_that_suits():
    said = [spoken(seconds) for seconds in (1.26, 119, 200, 4000, 9000)]
    assert said == ["1.3 s", "120 s", "3.3 minutes", "67 minutes", "2.5 hours"]
