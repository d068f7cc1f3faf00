import numpy as np
import pytest
import torch
from scipy.special import logit

import rnnmem
from rnnmem.seeds import torch_generator
from rnnmem.tasks.flip_flop import FlipFlop
from tests.metrics.common import (
    checkpoint,
    close,
    cue_scores,
    logistic_checkpoint,
    numpy,
    pvar,
    replay,
    task_scores,
    written,
)


def test_fixed_points():
    """Two units that ignore each other, so each point of one goes with each of the other.

    The first has two stable points and an unstable one. The second has one stable point, and just
    misses another where its slope 8 y (1 - y) is 1.
    """
    edge = (1 + np.sqrt(0.5)) / 2
    bias = [-4, logit(edge) - 8 * edge - 1e-3]
    origin = logistic_checkpoint([8 * np.eye(2)], [np.zeros((2, 2))], [bias])
    result = rnnmem.run("analyse/fixed_points", init_from=origin, jitter=150, n_starts=60)
    assert written(result) == {"n_stable": 2, "n_unstable": 1, "n_slow": 3}


def with_and_without(perturbed, unperturbed):
    return close(perturbed | {f"{key}_unperturbed": value for key, value in unperturbed.items()})


@pytest.mark.parametrize("kind", ["silence", "drive", "noise"])
def test_perturb(kind, spy):
    """Random sets of the flip-flop's units, from step 30 up to step 45."""
    batches = spy(FlipFlop, "sample")
    settings = {"kind": kind, "window": [0.6, 0.9], "level": 0.4, "noise": 0.3}
    settings["fractions"] = [0.75, 0.25]
    result = rnnmem.run("analyse/perturb", init_from="flip_flop", perturb=settings, n_trials=9)
    network, batch = rnnmem.load("flip_flop"), batches[-1]
    normal = network(batch.inputs)[0]

    def scores(activity):
        after = pvar(numpy(activity[:, 45:]), numpy(normal[:, 45:]))
        return {**task_scores(network, batch, "flip_flop", activity), "pvar_after": after}

    def perturbed(units, generator):
        state, states = network.initial_state(9), []
        for step, current in enumerate(batch.inputs.unbind(1)):
            state = network.step(state, current)
            if 30 <= step < 45 and kind == "noise":
                noise = 0.3 * np.sqrt(0.02 / 0.01) * torch.randn(9, 64, generator=generator)
                state.activation[:, units] += noise[:, units]
            elif 30 <= step < 45:
                state.activation[:, units] = np.arctanh(0.4 if kind == "drive" else 0)
            states.append(state.activation)
        return torch.stack(states, dim=1).tanh()

    repeats = []
    for repeat in range(3):
        generator = torch_generator(0, "perturbation", repeat)
        ranks = torch.randperm(64, generator=generator)
        _, largest = (perturbed(ranks < count, generator) for count in (16, 48))
        repeats.append(scores(largest))
    means = {key: np.mean([own[key] for own in repeats]) for key in repeats[0]}
    assert written(result) == with_and_without(means, scores(normal))


def test_perturb_a_cued_memory():
    """The first cue's units are driven from step 223 up to 240, and tested after 225 steps."""
    task = {"duration": 0.6, "cue_duration": 0.2, "test_time": 0.45, "shape": "fixed_point"}
    trained = rnnmem.run(
        "pinning/multi_sequence",
        model={"n_units": 36, "plastic_fraction": 1, "dt": 0.002},
        task={**task, "n_sequences": 3},
        trainer={"max_epochs": 3},
    )
    settings = {"kind": "drive", "level": 0.99, "units": list(range(12)), "window": [0.446, 0.48]}
    result = rnnmem.run("analyse/perturb", init_from=checkpoint(trained), perturb=settings)
    currents, start = rnnmem.load_inputs(checkpoint(trained))
    parts = (trained.arrays["weights"], numpy(currents), numpy(start.activation), 0.2)

    def drive(step, x):
        return np.where((223 <= step < 240) & (np.arange(36) < 12), logit(0.99), x)

    normal, due = replay(*parts), np.repeat(np.eye(3), 12, axis=1)
    scores = [
        {**cue_scores(rates[:, 225], due), "pvar_after": pvar(rates[:, 241:], normal[:, 241:])}
        for rates in (replay(*parts, drive), normal)
    ]
    assert written(result) == with_and_without(*scores)
    # The other cues' units are still active, but no longer the most active.
    assert [own["n_recalled"] for own in scores] == [1, 3]


def test_perturb_a_fitted_recording(waves):
    """Neuron 5 is held at 0.6 of its peak from sample 10 up to 16, on the recording's own clock."""
    inputs = np.zeros((2, 30, 2))
    inputs[0, :8, 0] = inputs[1, :8, 1] = 1
    few = {"model": {"rank": 3}, "learning": {"n_epochs": 2, "effort": 0}}
    fit = rnnmem.fit_dynamics(waves, dt=0.02, inputs=inputs, out="fit", **few)
    settings = {"kind": "drive", "level": 0.6, "units": [5], "window": [0.2, 0.32]}
    result = rnnmem.run("analyse/perturb", init_from=checkpoint(fit), perturb=settings)
    network, activity = fit.model, []
    state = network.initial_state(2)
    for step, current in enumerate(torch.tensor(inputs).float().unbind(1)):
        state = network.step(state, current)
        if 10 <= step < 16:
            state = network.clamp(state, torch.arange(8) == 5, 0.6 * waves[..., 5].max())
        activity.append(numpy(network.activity(state)))
    ranges = np.ptp(waves, axis=(0, 1))
    perturbed, normal = (
        own[:, 16:] / (ranges + 0.7 * ranges.mean())
        for own in (np.stack(activity, axis=1), fit.predict(inputs))
    )
    mean = normal.mean(axis=(0, 1))
    explained = pvar(perturbed - mean, normal - mean)
    assert written(result) == with_and_without({"pvar_after": explained}, {"pvar_after": 1})
