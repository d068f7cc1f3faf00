"""Reading a run, and plain versions of the definitions that several families share.

No expected number in this folder comes from rnnmem's own function for it. Only the models' steps,
the stimuli and the random streams are borrowed, and those have tests of their own.
"""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.special import expit

import rnnmem


def written(result):
    return json.loads((result.folder / "metrics.json").read_text())


def close(expected):
    """Equal to the rounding of float32. A value may bring its own tolerance, or be None."""
    return {
        key: pytest.approx(value, rel=2e-4, abs=2e-5) if np.isscalar(value) else value
        for key, value in expected.items()
    }


def table(result, name="results"):
    return pd.read_csv(result.folder / f"{name}.csv")


def checkpoint(result, name="best"):
    return result.folder / "checkpoints" / f"{name}.ckpt"


def numpy(tensor):
    return tensor.detach().double().numpy()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def pvar(rates, target):
    return 1 - np.mean((rates - target) ** 2) / np.var(target)


def sweep_summary(rows, axes, measures):
    """Each point counts once, with the mean of its networks that have a number."""
    points = [own for _, own in rows.groupby(axes)]
    finished = [own for own in points if not own["diverged"].any()]
    expected = {"n_points": len(points), "n_diverged": len(points) - len(finished)}
    for name in measures:
        means = [np.nanmean(own[name].to_numpy()) for own in finished]
        expected |= {f"{name}_mean": np.mean(means), f"{name}_max": max(means)}
    return expected


def replay(weights, currents, start, leak, hold=lambda step, x: x):
    """Logistic rate units: (condition, 1 + step, unit), beginning with the start."""
    states = [start]
    for step, current in enumerate(currents.swapaxes(0, 1)):
        x = states[-1]
        states.append(hold(step, x + leak * (expit(x) @ weights.T + current - x)))
    return expit(np.stack(states, axis=1))


def cue_scores(rates, target):
    """Both are (cue, unit) at the time of the test, for the cues' own units in equal groups."""
    cues = range(len(rates))
    groups = np.split(np.arange(rates.shape[1]), len(rates))
    on = np.mean([rates[cue, groups[cue]].mean() for cue in cues])
    off = np.mean([rates[cue, groups[k]].mean() for cue in cues for k in cues if k != cue])
    n_recalled = 0
    for cue in cues:
        due = [rates[cue, target[k] > 0.5].mean() for k in cues]
        n_recalled += int(due[cue] > 0.3 and np.argmax(due) == cue)
    return {"selectivity": (on - off) / (on + off), "n_recalled": n_recalled}


def task_scores(network, batch, kind, activity=None):
    """A network's scores on a batch of the built-in task of this name."""
    activity = network(batch.inputs)[0] if activity is None else activity
    outputs, targets, counts = numpy(network.output(activity)), *map(numpy, batch[1:])
    counts, scores = counts > 0, {}
    if kind == "flip_flop":
        scores["accuracy"] = (np.sign(outputs) == targets).all(axis=2)[counts].mean()
    elif kind != "load_and_hold":
        outputs = np.exp(outputs) / np.exp(outputs).sum(axis=2, keepdims=True)
        choices = [own[due].mean(axis=0).argmax() for own, due in zip(outputs, counts, strict=True)]
        scores["accuracy"] = np.mean(choices == targets[:, -1].argmax(axis=1))
    return {**scores, "rms_error": rms((outputs - targets)[counts])}


def logistic_checkpoint(weights, input_weights, bias):
    """Of an ensemble with these parameters, each with a leading axis for the network."""
    n_networks, n_units = np.shape(bias)
    untrained = rnnmem.run(
        "zipser/train",
        model={"n_networks": n_networks, "n_units": n_units},
        task={"n_steps": 200},
        trainer={"max_epochs": 0},
    )
    saved = torch.load(checkpoint(untrained), weights_only=True)
    for name, values in {"weights": weights, "input_weights": input_weights, "bias": bias}.items():
        saved["state_dict"][f"model.{name}"] = torch.tensor(np.array(values)).float().squeeze(0)
    torch.save(saved, path := untrained.folder / "constructed.ckpt")
    return path


def hold(network, activity, info, load):
    """One step of a single logistic network. Rows are trials."""
    weights, lines, bias = map(numpy, (network.weights, network.input_weights, network.bias))
    drive = np.multiply.outer(info, lines[:, 0]) + np.multiply.outer(load, lines[:, 1])
    return expit(activity @ weights.T + drive + bias)


def memory_errors(path, batches):
    """Each member's RMS error on its own one of the last batches of load-and-hold."""
    ensemble, errors = rnnmem.load(path), []
    for index, batch in enumerate(batches[-ensemble.n_networks :]):
        errors.append(task_scores(ensemble.member(index), batch, "load_and_hold")["rms_error"])
    return np.array(errors)


def memory_metrics(errors):
    """The keys of every run on Zipser's networks."""
    converged = np.sum(errors < 0.05)
    return {"rms_error": np.median(errors), "n_networks": len(errors), "n_converged": converged}
