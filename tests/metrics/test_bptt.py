import pytest

import rnnmem
from rnnmem.tasks.base import TASKS
from tests.metrics.common import checkpoint, close, task_scores, written

N_TRAINING, N_TEST, N_BATCHES = 16, 101, 8
TASK_SETTINGS = {
    "flip_flop": {"task.duration": 0.6, "task.n_bits": 2},
    "delayed_cue": {"task.n_stimuli": 5, "task.noise": 0.3},
    "load_and_hold": {"task.n_steps": 12},
}


@pytest.mark.parametrize("name", TASK_SETTINGS)
def test_task(name, monkeypatch):
    kind, drawn = TASKS.classes[name], {N_TRAINING: [], N_TEST: []}
    sample = kind.sample

    def misleading(task, n_trials, generator):
        """After two epochs the lessons are wrong, so the second is the best of the four."""
        batch = sample(task, n_trials, generator)
        drawn.get(n_trials, []).append(batch)
        if n_trials == N_TRAINING and len(drawn[N_TRAINING]) > 2 * N_BATCHES:
            return batch._replace(targets=5 * (0.5 - batch.targets))
        return batch

    monkeypatch.setattr(kind, "sample", misleading)
    learning = {"batch_size": N_TRAINING, "test_trials": N_TEST, "batches_per_epoch": N_BATCHES}
    untrained, result = (
        rnnmem.run(
            "bptt/task",
            task=name,
            **TASK_SETTINGS[name],
            model={"n_units": 12},
            learning={**learning, "learning_rate": 0.03, "betas": [0, 0.99]},
            trainer={"max_epochs": n_epochs},
        )
        for n_epochs in (0, 4)
    )
    validation, test = drawn[N_TEST][0], drawn[N_TEST][-1]
    assert not validation.inputs.equal(test.inputs)
    score = "accuracy" if name == "delayed_cue" else "rms_error"
    start = task_scores(rnnmem.load(checkpoint(untrained)), validation, name)
    assert written(result) == close(
        {
            **task_scores(rnnmem.load(checkpoint(result)), test, name),
            f"{score}_start": start[score],
            "best_epoch": 2,
        }
    )
