"""Peak memory of whole `pinning/fit` runs, each in a process of its own (Linux)."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _timing import measure_command, verdict


def peak_gigabytes(n_neurons: int, passes: int) -> float:
    """For two conditions of 1 s."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 1, n_neurons))
    rates = 1 + np.sin(np.linspace(0, 6, 51)[:, None] + phases)
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "rates.npy"), rates)
        data = [f"data.path={folder}/rates.npy", "data.axes=condition,time,unit", "data.dt=0.02"]
        trainer = [f"trainer.max_epochs={passes}", "trainer.enable_progress_bar=false"]
        return measure_command("experiment=pinning/fit", *data, *trainer)[1]


if __name__ == "__main__":
    large = peak_gigabytes(5000, passes=2)
    print(f"5,000 neurons: {large:.2f} GB (4 GB: {verdict(large < 4)})")
    few, many = peak_gigabytes(700, passes=4), peak_gigabytes(700, passes=60)
    print(f"700 neurons: {few:.2f} GB in 4 passes, {many:.2f} GB in 60: {many / few:.2f}x")
