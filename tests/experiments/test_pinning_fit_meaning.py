"""What keeps the report of a fit from misleading."""

import numpy as np
import pytest
import torch

import rnnmem
from rnnmem.experiments.pinning.fit_meaning import opening
from rnnmem.runs.result import Number, Result
from rnnmem.tasks.recorded import half_means, shift_neurons

pytestmark = pytest.mark.usefixtures("no_drawing")


def fit(data, epochs=2, **more):
    more = {"model": {"n_units": 40}, "trainer": {"max_epochs": epochs}} | more
    return rnnmem.fit(data, dt=0.02, **more)


def test_the_score_without_input_is_that_of_the_bare_equations(waves):
    result = fit(waves)
    x, rates = result.arrays["start"].astype(float), []
    for _ in range(291):
        rates.append(1 / (1 + np.exp(-x)))
        x = x + 0.2 * (rates[-1] @ result.weights.T - x)
    error = np.stack(rates[::10], axis=1)[..., :8] - result.target
    score = 1 - np.mean(error**2) / result.target.var()
    assert result.metrics["pvar_without_input"] == pytest.approx(score, abs=1e-4)
    assert f"drives the network; with that input off, pVar is {score:.3f}" in result.summary[3]
    assert "dynamics/fit" in result.summary[-1]
    assert "pvar_control" not in result.metrics
    assert "look like a sequence" in result.plots[0].caption


def test_a_network_without_input_is_not_said_to_have_one(waves):
    result = fit(waves, task={"input_strength": 0, "noise": 0.1})
    assert result.metrics["pvar_without_input"] == result.pvar
    assert "drives" not in " ".join(result.summary)


def test_each_neuron_is_rolled_by_its_own_amount():
    ramps = np.arange(480.0).reshape(2, 30, 8)
    shifted, other = (shift_neurons(rnnmem.Recording(ramps, 0.02), seed).rates for seed in (0, 1))
    shifts = shifted[0].argmin(axis=0)
    for neuron, shift in enumerate(shifts):
        assert np.array_equal(shifted[..., neuron], np.roll(ramps[..., neuron], shift, axis=1))
    assert len(set(shifts)) > 4
    assert not np.array_equal(shifted, other)


def test_the_control_is_a_fit_of_its_own_even_after_resuming(here, waves):
    plain = fit(waves, seed=3, out="plain")
    fit(waves, 1, seed=3, control=True, out="a")
    resumed = fit(waves, resume="a")
    shifted = fit(shift_neurons(rnnmem.Recording(waves, 0.02), 3).rates, seed=3)
    assert resumed.metrics == plain.metrics | {"pvar_control": shifted.pvar}
    for name in ("best", "last"):
        saved = (torch.load(f"{run}/checkpoints/{name}.ckpt") for run in ("plain", "a"))
        torch.testing.assert_close(*(each["state_dict"] for each in saved), rtol=0, atol=0)


@pytest.mark.parametrize(
    ("control", "is_fine_tuned", "phrase"),
    [(0.89, False, "of a sequence"), (0.5, False, "lower"), (0.5, True, "cannot be compared")],
)
def test_the_control_is_explained(control, is_fine_tuned, phrase):
    keys = ("pvar", "pvar_baseline", "pvar_without_input", "n_units", "n_neurons", "n_conditions")
    numbers = [*(Number(key, 0.9, "") for key in keys), Number("pvar_control", control, "")]
    assert phrase in opening(Result(numbers), True, is_fine_tuned)[-2]


@pytest.mark.parametrize("signal", [0, 10])
def test_only_a_true_sequence_is_drawn_as_one(signal):
    random = np.random.default_rng(0)
    trials = random.normal(size=(6, 30, 30)) + signal * np.eye(30)[random.permutation(30)]
    result = fit(trials, 0, axes="trial,time,unit")
    drawn = np.asarray(result.figures["activity"].axes[0].images[0].get_array())
    on_diagonal = np.mean(np.abs(drawn.argmax(axis=1) - np.arange(30)) <= 4)
    assert on_diagonal == 1 if signal else on_diagonal < 0.5
    assert f"conditions it scores {result.metrics['pvar_held_out']:.3f}" in result.summary[4]
    assert "other half" in result.plots[0].caption
    assert not any(number.paper or "The same" in number.meaning for number in result.numbers)


def test_the_halves_share_no_trial_and_mark_what_they_lack():
    trials = np.eye(4)[:, None].repeat(2, axis=1)  # unit i fires in trial i
    trials[1:, 1] = np.nan
    recording = rnnmem.Recording(np.nanmean(trials, axis=0)[None], 0.02, trials=(trials,))
    first, second = half_means(recording, 0)
    assert (first + second)[0, 0].tolist() == [0.5] * 4
    assert sorted(np.isnan(half).sum() for half in (first, second)) == [0, 4]


def test_hidden_and_silent_units_do_not_distort_what_is_said_of_the_weights(waves):
    waves[..., 5] = 0
    result = fit(waves, regions=[*"aaaabcbb"])
    first = fit(waves, 0).weights[:8]
    change = np.abs(result.weights[:8] - first).sum() / np.abs(first).sum()
    assert result.metrics["synaptic_change"] == pytest.approx(change)
    varying = np.delete(np.delete(result.weights[:8], 5, axis=0), 5, axis=1)
    matrix, histogram = result.figures["weights"].axes[:2]
    assert np.array_equal(np.sort(matrix.images[0].get_array(), None), np.sort(varying, None))
    assert histogram.dataLim.intervalx == pytest.approx([varying.min(), varying.max()])
    assert set(result.other_tables["regions"]["target"]) == {"a", "b"}


def test_the_mechanism_of_a_fit_has_no_paper_values(here, waves):
    fit(waves, out="a")
    result = rnnmem.run("pinning/mechanism", init_from="a/checkpoints/best.ckpt")
    assert not any(number.paper for number in result.numbers)
