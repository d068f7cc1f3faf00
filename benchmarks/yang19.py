"""One network learns the 20 `yang19` tasks together. Needs the `neurogym` extra."""

import math
import time
from tempfile import TemporaryDirectory

import torch

import rnnmem
from rnnmem.tasks import Batch, NeuroGym

DT = 0.1  # s, NeuroGym's own default
N_TASKS, N_DIRECTIONS = 20, 16
TRIALS_PER_TASK = 1000


def by_last_step(outputs: torch.Tensor, batch: Batch) -> torch.Tensor:
    """Each trial by the criterion of Yang et al.: at its end, a direction within 36 degrees."""
    last = (torch.arange(len(outputs)), batch.mask.sum(dim=1).long() - 1)
    output, truth = outputs[last].softmax(dim=1), batch.targets[last].argmax(dim=1)
    ring = torch.exp(2j * math.pi * torch.arange(N_DIRECTIONS) / N_DIRECTIONS)
    error = ((output[:, 1:] * ring).sum(dim=1) / ring[truth - 1]).angle().abs()
    fixating = output[:, 0] > 0.5
    return torch.where(truth == 0, fixating, ~fixating & (error < math.radians(36)))


if __name__ == "__main__":
    start = time.process_time()
    with TemporaryDirectory() as folder:
        result = rnnmem.run(
            "bptt/task",
            model="gru",
            task="neurogym",
            **{"task.env": "yang19", "model.n_units": 128, "model.dt": DT},
            learning={"learning_rate": 0.01, "batch_size": 100, "batches_per_epoch": 500},
            trainer={"max_epochs": 8, "enable_progress_bar": False},
            threads=1,
            out=f"{folder}/run",
        )
    print(f"Trained in {(time.process_time() - start) / 60:.1f} minutes of one core")

    network, task = result.model, NeuroGym("yang19", dt=DT)
    generator, rows = torch.Generator().manual_seed(0), []
    for _ in range(10):  # in parts, to spare memory
        batch = task.sample(N_TASKS * TRIALS_PER_TASK // 10, generator)
        outputs = network.output(network(batch.inputs)[0])
        scores = task.scores(outputs, batch)
        names = [name for name in scores if name.startswith("accuracy_")]
        lenient, rules = by_last_step(outputs, batch).float(), batch.inputs[:, 0, -N_TASKS:]
        rows.append([[scores[name] for name in names], (lenient @ rules / rules.sum(0)).tolist()])
    table = torch.tensor(rows).mean(dim=0).T
    print(f"{'':12}{'accuracy':>10}{'last step, 36°':>16}")
    for name, (ours, theirs) in zip([*names, "mean"], [*table, table.mean(dim=0)], strict=True):
        print(f"{name.removeprefix('accuracy_'):12}{ours:10.3f}{theirs:16.3f}")
