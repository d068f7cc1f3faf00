"""Gated, low-rank and unbounded units through training and the two analyses."""

import numpy as np
import pytest
import torch

import rnnmem
from rnnmem.analysis.fixed_points import find_fixed_points
from rnnmem.models import GRUNetwork, GRUState, LSTMNetwork, LSTMState, TaskNetwork

pytestmark = pytest.mark.usefixtures("here", "no_drawing")
MODELS = {
    "lstm": {"model": "lstm", "constraints.self_connections": False},
    "low_rank": {
        "model": "low_rank",
        "model.rank": 2,
        "model.gain": 0.3,  # stronger rectified units may run away, with no fixed point
        "model.nonlinearity": "relu",
        "model.bias": True,
        "model.noise": 0.05,
        "constraints.excitatory_fraction": 0.5,
    },
}


def trained(name):
    result = rnnmem.run(
        "bptt/task",
        task="delayed_cue",
        learning={"batches_per_epoch": 2, "batch_size": 4, "test_trials": 4},
        trainer={"max_epochs": 1, "enable_progress_bar": False},
        **{"model.n_units": 4, **MODELS[name]},
    )
    return result.folder / "checkpoints" / "best.ckpt"


def perturbed(checkpoint, **settings):
    settings = {"units": [0, 1, 2, 3], "window": [0.1, 0.2], "n_repeats": 1, **settings}
    result = rnnmem.run("analyse/perturb", init_from=checkpoint, n_trials=8, perturb=settings)
    return result, result.arrays["unperturbed"] + result.arrays["change"]


@pytest.mark.parametrize("name", MODELS)
def test_a_checkpoint_can_be_taken_apart(name):
    checkpoint = trained(name)
    model = rnnmem.load(checkpoint)
    arrays = rnnmem.run("analyse/fixed_points", init_from=checkpoint, n_starts=3).arrays
    kind = type(model.initial_state(1))
    points = kind(*(torch.from_numpy(arrays[f"state_{part}"]) for part in kind._fields))
    assert len(points[0])
    after = model.double().step(points, torch.zeros(len(points[0]), 3).double())
    torch.testing.assert_close(after, points)

    for kind, level in (("silence", 0), ("drive", 0.7)):
        result, activity = perturbed(checkpoint, kind=kind, level=0.7)
        np.testing.assert_allclose(activity[:, 5:10], level, atol=2e-4)
        assert not result.warnings
    change = perturbed(checkpoint, kind="noise")[0].arrays["change"]
    assert change[:, 10:].any()
    assert not change[:, :5].any()


def test_a_drive_says_what_it_reached():
    result, _ = perturbed(trained("low_rank"), kind="drive", level=-1)
    assert "cannot reach perturb.level=-1, and were held at 0" in result.warnings[0]
    assert any("held at an activity of 0. Unperturbed" in note for note in result.notes)


def test_perturbations_reach_the_cell_of_an_lstm():
    network, units = TaskNetwork(LSTMNetwork(2), 1, 1), torch.tensor([True, False])
    state = LSTMState(torch.full((1, 2), 0.25), torch.full((1, 2), 9.0))
    assert torch.cat(network.clamp(state, units, 0)).tolist() == [[0, 0.25], [0, 9]]
    assert network.clamp(state, units, 0.5).cell[0, 0].tanh().item() == pytest.approx(0.5)
    assert torch.cat(network.nudge(state, 0.5 * units)).tolist() == [[0.75, 0.25], [9.5, 9]]


def test_a_self_exciting_gru_has_two_attractors_and_a_repeller():
    """With both gates at a half, h = tanh(2 h)."""
    model = GRUNetwork(1, gain=0, tau=0.02).requires_grad_(False)
    model.weights[2] = 4
    found = find_fixed_points(model, GRUState(torch.linspace(-1, 1, 21)[:, None]), torch.zeros(3))
    order = found.state.hidden.flatten().argsort()
    np.testing.assert_allclose(found.state.hidden[order, 0], [-0.9575, 0, 0.9575], atol=1e-4)
    assert found.kinds[order].tolist() == ["stable", "unstable", "stable"]
