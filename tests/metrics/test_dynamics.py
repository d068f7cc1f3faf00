from functools import partial
from itertools import combinations

import numpy as np
import pytest
import torch

import rnnmem
from rnnmem.seeds import lasting_generator
from tests.metrics import predictors
from tests.metrics.common import checkpoint, close, numpy, table, written
from tests.metrics.predictors import Part, errors, r2, totals, tuned

GIVEN = {
    "model": {"rank": 4, "tau": 0.15},
    "learning": {"n_epochs": 1, "jitter": 0.3, "penalty": 0.002},
}


@pytest.fixture
def reaches():
    """Trials (direction, trial, time, neuron), and each direction's inputs."""
    random, angles = np.random.default_rng(0), 2 * np.pi * (np.arange(8) / 8) ** 1.1
    inputs = np.zeros((8, 20, 2))
    inputs[:, 2:7] = np.stack([np.cos(angles), 3 * np.sin(angles)], axis=1)[:, None]
    drive = inputs.cumsum(axis=1) @ random.normal(0, 0.1, (2, 9)) + np.arange(20)[:, None] / 30
    return (np.tanh(drive)[:, None] + random.normal(0, 0.2, (8, 3, 20, 9))) * range(1, 10), inputs


def fold_network(result, fold):
    return rnnmem.load(checkpoint(result, f"validation/seed_0_fold_{fold}"))


def held_out_scores(folds, network, simple):
    """Each predictor is a list of its predictions, one for each fold."""
    scores = {name: r2(folds, own) for name, own in simple.items()}
    best, total = max(scores, key=scores.get), totals(folds)
    # The usual standard error of a ratio of two sums, here over neurons.
    gains = errors(folds, simple[best]) - errors(folds, network)
    spread = np.std(gains - total * gains.sum() / total.sum(), ddof=1)
    return {
        **{f"r2_{name}": score for name, score in scores.items()},
        "r2_held_out": r2(folds, network),
        "r2_baseline": scores[best],
        "r2_difference_se": spread * np.sqrt(len(total)) / total.sum(),
    }


def low_rank_metrics(result, whole, folds, simple):
    network = [
        fold_network(result, fold).predict(held.inputs)[:, held.first :]
        for fold, (_, held) in enumerate(folds)
    ]
    final = rnnmem.load(checkpoint(result)).predict(whole.inputs)
    simple = {**simple, "constant": [fitted.mean for fitted, _ in folds]}
    return {
        **held_out_scores(folds, network, simple),
        **GIVEN["model"],
        **GIVEN["learning"],
        "r2_fitted": r2([(whole, whole)], [final]),
        "n_conditions": len(whole.activity),
        "n_times": 20,
        "n_neurons": 9,
        "n_inputs": 2,
    }


def leave_out(part, rows):
    is_held = np.isin(range(len(part.activity)), rows)
    return tuple(Part(part.activity[own], part.inputs[own]) for own in (~is_held, is_held))


def leave_out_the_end(part):
    first = part.activity.shape[1] - part.activity.shape[1] // 5
    return Part(part.activity[:, :first], part.inputs[:, :first]), part._replace(first=first)


def silencing(network, inputs, silenced):
    """What holding these neurons at 0, from a third of the way on, does to the others."""
    state, activity = network.initial_state(len(inputs)), []
    for step, current in enumerate(torch.tensor(inputs).float().unbind(1)):
        state = network.step(state, current)
        state = network.clamp(state, torch.tensor(silenced & (step >= 6)), 0.0)
        activity.append(numpy(network.activity(state)))
    return np.stack(activity, axis=1) - network.predict(inputs)


def agreement(arrays):
    return np.mean([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in combinations(arrays, 2)])


def test_fit(reaches):
    """Low rank, with conditions held out, from three seeds."""
    trials, inputs = reaches
    axes, whole = "condition,trial,time,unit", Part(trials.mean(axis=1), inputs)
    fit = partial(rnnmem.fit_dynamics, trials, dt=0.05, axes=axes, inputs=inputs, **GIVEN)
    result = fit(n_seeds=3, out="fit")
    dealt = [[0, 4], [2, 6], [1, 5], [3, 7]]
    folds = [leave_out(whole, rows) for rows in dealt]
    simple = {
        "mean": [fitted.activity.mean(axis=0) for fitted, _ in folds],
        "nearest": [predictors.nearest(*fold) for fold in folds],
        "linear": [
            tuned(predictors.linear, fold, [leave_out(fold[0], [row]) for row in range(6)])
            for fold in folds
        ],
    }
    noise = sum(
        np.sum(trials[rows].var(axis=1, ddof=1) / 3 / fitted.scale**2)
        for rows, (fitted, _) in zip(dealt, folds, strict=True)
    )

    fits = [result, *(fit(seed=seed) for seed in table(result, "seeds")["seed"][1:].tolist())]
    silenced = lasting_generator(0, "silenced").permutation(9) < 2
    changes = [silencing(own.model, inputs, silenced) / whole.scale for own in fits]
    predictions = [(own.predict(inputs) - whole.mean) / whole.scale for own in fits]
    assert written(result) == close(
        {
            **low_rank_metrics(result, whole, folds, simple),
            "r2_ceiling": 1 - noise / totals(folds).sum(),
            "n_trials": 24,
            "r2_held_out_sd": np.std([own.metrics["r2_held_out"] for own in fits], ddof=1),
            "agreement_prediction": agreement(predictions),
            "agreement_weights": agreement([own.weights for own in fits]),
            "agreement_silencing": agreement([own[..., ~silenced] for own in changes]),
        }
    )


def test_fine_tuning_with_time_held_out(reaches):
    trials, inputs = reaches
    earlier = rnnmem.fit_dynamics(trials[3:6, 0], dt=0.05, inputs=inputs[3:6], out="a", **GIVEN)
    whole = Part(trials[:3, 0], inputs[:3])
    result = rnnmem.fit_dynamics(
        whole.activity,
        dt=0.05,
        inputs=whole.inputs,
        init_from=checkpoint(earlier),
        out="b",
        regions=list("aaabbbccc"),
    )
    fold = leave_out_the_end(whole)
    simple = {
        "last_sample": [whole.activity[:, [15]]],
        "linear": [tuned(predictors.linear, fold, [leave_out_the_end(fold[0])])],
    }
    assert written(result) == close(
        {
            **low_rank_metrics(result, whole, [fold], simple),
            "r2_start": r2([(whole, whole)], [earlier.predict(whole.inputs)]),
            "r2_ceiling": None,
            "n_trials": 0,
            "n_supported": 0,  # condition means cannot tell
        }
    )


def circuit(n_runs, n_times):
    """Three regions of three neurons, of which the first drives the other two."""
    random, weights = np.random.default_rng(0), np.zeros((9, 9))
    weights[3:, :3] = random.normal(0, 1, (6, 3))
    inputs, lines = random.normal(size=(n_times, 2)), random.normal(0, 0.3, (2, 9))
    states = [random.normal(0, 0.3, (n_runs, 9))]
    for current in inputs[1:] @ lines:
        x = states[-1]
        states.append(
            x + 0.25 * (np.tanh(x) @ weights.T + current + random.normal(size=x.shape) - x)
        )
    rates = np.tanh(np.stack(states, axis=1))
    activity = (rates + np.random.default_rng(1).normal(2, 0.2, rates.shape)) * range(1, 10)
    return Part(activity, np.tile(inputs, (n_runs, 1, 1)), first=3)


def forecasts(network, part):
    """Of each scored sample, from the 8 or fewer that end 3 samples before it."""
    predictions = []
    for time in range(part.first, part.activity.shape[1]):
        first = max(0, time - 10)
        history, inputs = part.activity[:, first : time - 2], part.inputs[:, first : time + 1]
        predictions.append(network.forecast(history, 3, inputs)[:, -1])
    return np.stack(predictions, axis=1)


def test_regression_with_trials_held_out_and_regions():
    whole = circuit(20, 40)
    # In this order, no one fold makes all of the median choices.
    whole = whole._replace(activity=np.roll(whole.activity, 1, axis=0))
    result = rnnmem.fit_dynamics(
        whole.activity, dt=0.05, axes="trial,time,unit", inputs=whole.inputs, horizon=3,
        regions=list("aaabbbccc"), learning={"reach": 0.7}, out="fit",
    )  # fmt: skip

    def folds_of(part, n_folds):
        rows = lasting_generator(0, "held-out trials").permutation(len(part.activity))
        folds = [leave_out(part, rows[fold::5]) for fold in range(n_folds)]
        return [(fitted, held._replace(first=3)) for fitted, held in folds]

    # Folds are made until 12 trials have been held out, or 6 for choosing settings.
    folds, final = folds_of(whole, 3), rnnmem.load(checkpoint(result))
    network = [forecasts(fold_network(result, k), held) for k, (_, held) in enumerate(folds)]
    simple = {
        "constant": [fitted.mean for fitted, _ in folds],
        "mean": [fitted.activity[:, 3:].mean(axis=0) for fitted, _ in folds],
        "last_sample": [held.activity[:, :-3] for _, held in folds],
    }
    for name, predictor in (("own_past", predictors.own_past), ("linear", predictors.all_pasts)):
        ahead = partial(predictor, horizon=3)
        simple[name] = [tuned(ahead, fold, folds_of(fold[0], 2)) for fold in folds]
    weights = [fold_network(result, fold).observation_weight for fold in range(3)]
    assert written(result) == close(
        {
            **held_out_scores(folds, network, simple),
            "r2_ceiling": None,
            "r2_fitted": r2([(whole, whole)], [forecasts(final, whole)]),
            "horizon": 3,
            "tau": final.tau,
            "penalty": pytest.approx(np.median(table(result, "folds")["penalty"])),
            "reach": 0.7,
            "observation_weight": np.median(weights),
            "n_epochs": 1,
            "n_conditions": 1,
            "n_trials": 20,
            "n_times": 40,
            "n_neurons": 9,
            "n_inputs": 2,
            "n_supported": 2,
        }
    )
    links = table(result, "regions").query("supported")
    assert (links["source"] + links["target"]).tolist() == ["ab", "ac"]
    assert final.tau == pytest.approx(0.05 / 0.25, rel=0.3)
