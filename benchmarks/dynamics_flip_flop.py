"""The shipped flip-flop as the true circuit, seen through noise. Arguments are seeds."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from _circuits import SEEDS, correlation, fit, row

import rnnmem
from rnnmem.models import RecurrentModel
from rnnmem.tasks.flip_flop import FlipFlop

TRUTH = rnnmem.load("flip_flop")
TASK = FlipFlop(dt=0.02, n_bits=3, duration=2.0, pulse=0.1, mean_interval=1.0)
SILENCED = range(40, 60)  # steps


def r2(prediction: np.ndarray, truth: np.ndarray) -> float:
    return 1 - np.square(prediction - truth).mean() / truth.var(axis=(0, 1)).mean()


def change_by_silencing(
    model: RecurrentModel, inputs: torch.Tensor, chosen: np.ndarray
) -> np.ndarray:
    """From the start of the silencing to the end of the trial."""
    units = torch.isin(torch.arange(model.n_units), torch.from_numpy(chosen))
    state, activity = model.initial_state(len(inputs)), []
    for step, current in enumerate(inputs.unbind(1)):
        state = model.step(state, current)
        state = model.clamp(state, units, 0.0) if step in SILENCED else state
        activity.append(model.activity(state))
    return (torch.stack(activity, dim=1) - model(inputs)[0]).numpy()[:, SILENCED.start :]


def measure(seed: int, n_seen: int) -> dict[str, float]:
    generator, random = torch.Generator().manual_seed(seed), np.random.default_rng(seed)
    inputs, new = (TASK.sample(48, generator).inputs for _ in range(2))
    rates = TRUTH(inputs)[0].numpy()[..., :n_seen]
    recording = rates + 0.3 * random.standard_normal(rates.shape)
    with TemporaryDirectory() as folder:
        out = Path(folder)
        result = fit(
            recording, dt=0.02, axes="trial,time,unit", inputs=inputs, seed=seed, out=out / "a"
        )
        best = out / "a/checkpoints/best.ckpt"
        points = rnnmem.run("analyse/fixed_points", init_from=best, out=out / "b")
    longer = torch.cat([new, torch.zeros(48, 400, 3)], dim=1)
    prediction, truth = result.predict(longer), TRUTH(longer)[0].numpy()[..., :n_seen]
    during, whole = [], []
    for count in np.repeat([n_seen // 8, n_seen // 4, n_seen // 2], 4):
        chosen = random.choice(n_seen, count, replace=False)
        others = np.setdiff1d(range(n_seen), chosen)
        both = [change_by_silencing(m, new, chosen)[..., others] for m in (result.model, TRUTH)]
        during.append(correlation(*(change[:, : len(SILENCED)] for change in both)))
        whole.append(correlation(*both))
    return {
        "R² on new trials": r2(prediction[:, :100], truth[:, :100]),
        "R² after 8 s more": r2(prediction[:, -10:], truth[:, -10:]),
        "Stable points": points.metrics["n_stable"],
        "Silencing, while it lasts": np.median(during),
        "Silencing, to the end of the trial": np.median(whole),
    }


if __name__ == "__main__":
    for n_seen, targets in ((64, (0.92, 0.9)), (16, ())):
        print(f"{n_seen} of 64 neurons seen; R² is against their true rates")
        rows = [measure(seed, n_seen) for seed in SEEDS]
        for index, name in enumerate(rows[0]):
            row(name, [own[name] for own in rows], *targets[index : index + 1])
