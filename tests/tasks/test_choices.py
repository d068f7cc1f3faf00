import pytest
import torch

from rnnmem.runs.config import compose_config
from rnnmem.tasks.base import TASKS


def make(name, **changes):
    return TASKS.build(dt=0.02, **compose_config("bptt/task", {"task": name})["task"] | changes)


def sample(task, n_trials=400, seed=0):
    return task.sample(n_trials, torch.Generator().manual_seed(seed))


@pytest.mark.parametrize(
    ("name", "options", "solve"),
    [
        ("delayed_cue", {"n_stimuli": 2}, lambda x: x[:, 0].argmax(dim=1)),
        ("delayed_match", {}, lambda x: (x[:, 0] == x[:, -6]).all(dim=1).long()),
        ("evidence", {}, lambda x: x.sum(dim=1)[:, :2].argmax(dim=1)),
        ("evidence", {"n_cues": 2}, lambda x: x[:, 0].argmax(dim=1)),  # no ties
    ],
)
def test_the_answers_follow_from_the_inputs_and_are_balanced(name, options, solve):
    task = make(name, noise=0, **options)
    batch = sample(task)
    answers = batch.targets[:, -1].argmax(dim=1)
    assert torch.equal(answers, solve(batch.inputs))
    assert answers.float().mean().item() == pytest.approx(0.5, abs=0.08)
    assert not batch.inputs[batch.mask > 0][:, :-1].any()  # nothing gives the answer away
    assert task.scores(batch.targets, batch)["accuracy"] == 1
    assert task.scores(-batch.targets, batch)["accuracy"] == 0


def test_a_flip_flop_holds_its_last_pulse():
    inputs, targets, mask = sample(make("flip_flop"), 5)
    held = torch.zeros(5, 3)
    for step in range(inputs.shape[1]):
        held = torch.where(inputs[:, step] != 0, inputs[:, step], held)
        assert torch.equal(targets[:, step], held)
    assert torch.equal(mask == 0, inputs.any(dim=2))
