"""BPTT under Lightning, ensembles, spiking pools and the shuffle test."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from _timing import race, verdict

from rnnmem.analysis.intervals import shuffle_test
from rnnmem.models import LogisticNetwork, SpikingPools
from rnnmem.runs.board import Board
from rnnmem.runs.config import compose_config
from rnnmem.tasks.load_and_hold import LoadAndHold, phases
from rnnmem.training.bptt import BPTT
from rnnmem.training.loop import run_trainer
from rnnmem.training.settings import TrainerSettings

CONFIG = compose_config("zipser/train")
EPOCHS = 3


def through_lightning(n_networks: int, backend: str = "auto") -> None:
    """With validation, TensorBoard and checkpoints."""
    network = LogisticNetwork(n_networks=n_networks)
    learner = BPTT(network, LoadAndHold(), **CONFIG["learning"], backend=backend)
    quiet = {**CONFIG["trainer"], "max_epochs": EPOCHS, "enable_progress_bar": False}
    with TemporaryDirectory() as folder, Board(folder) as board:
        run_trainer(
            learner, TrainerSettings(**quiet), torch.device("cpu"), Path(folder), board.add_epoch
        )


def bare_loop() -> None:
    """The same updates, and nothing else."""
    recurrent, incoming = (torch.rand(7, n).mul(2).sub(1).requires_grad_() for n in (7, 2))
    optimizer, bias = (
        torch.optim.Adam([recurrent, incoming], betas=(0.9, 0.99), fused=True),
        torch.tensor(-2.5),
    )
    for batch in range(2 * EPOCHS):
        inputs, targets, _ = LoadAndHold().sample(64, torch.Generator())
        y = torch.zeros(64, 7)
        for window, (zs, wanted) in enumerate(
            zip(inputs.split(12, 1), targets.split(12, 1), strict=True)
        ):
            cosine = math.cos(math.pi * (batch + window / 100) / (2 * EPOCHS))
            optimizer.param_groups[0]["lr"] = 0.05 * (1 + cosine)
            y, activity = y.detach(), []
            for z in zs.unbind(1):
                y = torch.addmm(bias, z, incoming.T).addmm(y, recurrent.T).sigmoid()
                activity.append(y)
            optimizer.zero_grad()
            torch.nn.functional.mse_loss(torch.stack(activity, 1)[..., -1:], wanted).backward()
            optimizer.step()


def training() -> None:
    seconds = race(
        5,
        bare=bare_loop,
        plain=lambda: through_lightning(1, "torch"),
        one=lambda: through_lightning(1),
        many=lambda: through_lightning(32),
    )
    cost, gain = seconds["one"] / seconds["bare"], 32 * seconds["one"] / seconds["many"]
    print(f"{200 * EPOCHS} updates: " + ", ".join(f"{k} {v:.2f} s" for k, v in seconds.items()))
    fused = seconds["plain"] / seconds["one"]
    print(f"  The kernel against backend=torch: {fused:.2f}x (3x: {verdict(fused >= 3)})")
    print(f"  Lightning over a bare loop: {cost:.2f}x (at most 1.5x: {verdict(cost <= 1.5)})")
    print(f"  32 at once over one after another: {gain:.1f}x (8x: {verdict(gain >= 8)})")
    print(f"  and over one after another with backend=torch: {gain * fused:.1f}x")


@torch.inference_mode()
def spiking() -> None:
    """100,000 steps for each size, in ten turns."""
    inputs = phases(1, (10_000, None)).float()
    small, large = (SpikingPools.from_network(LogisticNetwork(), size) for size in (50, 5000))
    seconds = race(10, small=lambda: small(inputs), large=lambda: large(inputs))
    print(
        f"100,000 spiking steps: {10 * seconds['small']:.1f} s for pools of 50, "
        f"{10 * seconds['large']:.1f} s for 5,000: {seconds['large'] / seconds['small']:.2f}x"
    )


def shuffling() -> None:
    trains = {n: np.random.default_rng(0).exponential(size=n) for n in (10**4, 10**5, 10**6)}
    seconds = race(1, **{str(n): lambda t=t: shuffle_test([t]) for n, t in trains.items()})
    costs = [f"{1e6 * seconds[str(n)] / n:.1f} at {n:,}" for n in trains]
    print(f"Shuffle test, microseconds a spike: {', '.join(costs)}")


if __name__ == "__main__":
    torch.set_num_threads(1)
    training()
    spiking()
    shuffling()
