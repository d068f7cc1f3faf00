"""One PINning pass over the idealised sequence, against a plain in-place PyTorch loop."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import torch
from _timing import race, verdict

from rnnmem.analysis.variance import peak_order
from rnnmem.models import RateNetwork
from rnnmem.plots.activity import picture
from rnnmem.runs.board import Board
from rnnmem.runs.config import compose_config
from rnnmem.tasks.sequences import Sequence
from rnnmem.training.loop import run_trainer
from rnnmem.training.pinning import PINning
from rnnmem.training.settings import TrainerSettings

CONFIG = compose_config("pinning/sequence")
STEPS = range(10_500)
CASES = [(500, 0.08, 2.5), (500, 1.0, 2.2), (100, 1.0, 6.0)]  # units, plastic, target ratio


def make_learner(n_units: int, fraction: float) -> PINning:
    return PINning(RateNetwork(n_units, fraction), Sequence())


def our_pass(learner: PINning) -> None:
    for index in learner.train_dataloader():
        learner.learn_stretch(index, epoch=0)


def plain_passes(learner: PINning) -> tuple[Callable[[], None], Callable[[], None]]:
    """A training pass, and its J·r products alone.

    The loop has every advantage: its inputs and targets are ready, and its plastic units adjacent.
    """
    weights, n_plastic = learner.model.weights.clone(), len(learner.model.plastic_units)
    inputs = learner.trials.currents(slice(1), STEPS, 0.001, torch.Generator())[0].unbind()
    targets = learner.trials.target_currents(slice(1), STEPS, 0.001)[0].unbind()
    inverse = torch.eye(n_plastic, dtype=torch.float64)
    rates, total = torch.rand(2, len(weights))
    plastic_weights, plastic_rates = weights[:, :n_plastic], rates[:n_plastic]

    @torch.inference_mode()
    def training() -> None:
        state = targets[0].clone()
        for step in STEPS:
            torch.sigmoid(state, out=rates)
            torch.addmv(inputs[step], weights, rates, out=total)
            state.lerp_(total, 0.1)
            if step % 5 == 0:
                regressor = plastic_rates.double()
                gain = torch.mv(inverse, regressor)
                size = 1 / (1 + regressor.dot(gain).item())
                inverse.addr_(gain, gain, alpha=-size)
                plastic_weights.addr_(total.sub_(targets[step]), gain.float(), alpha=-size)

    @torch.inference_mode()
    def products() -> None:
        for _ in STEPS:
            torch.mv(weights, rates, out=total)

    return training, products


def compare(n_units: int, fraction: float, target: float) -> None:
    learner = make_learner(n_units, fraction)
    plain, products = plain_passes(learner)
    silence = torch.zeros(1, len(STEPS), n_units)
    seconds = race(
        plain=plain,
        ours=lambda: our_pass(learner),
        products=products,
        unlearning=lambda: learner.model(silence, every=len(STEPS)),
    )
    ratio = {name: seconds["plain"] / value for name, value in seconds.items()}
    goal = f" (target {target}x: {verdict(ratio['ours'] >= target)})"
    print(
        f"  N = {n_units}, p = {fraction:.0%}: plain {seconds['plain']:.2f} s, "
        f"rnnmem {seconds['ours']:.3f} s, {ratio['ours']:.1f}x"
        f"{goal if torch.get_num_threads() == 1 else ''}. Limits: J·r alone in PyTorch "
        f"{ratio['products']:.1f}x, our kernel with learning off {ratio['unlearning']:.1f}x"
    )


def framework_overhead(n_units: int, fraction: float) -> None:
    """Time from one epoch to the next, over the time spent learning and scoring within it."""
    learner = make_learner(n_units, fraction)
    target = learner.trials.targets.numpy()
    order = peak_order(target)
    learner.pictures = lambda: {"activity": picture(target, learner.rates, order)}
    work = [0.0]
    marks: list[tuple[float, float]] = []

    def timed(method: Callable) -> Callable:
        def call(*arguments: object) -> object:
            start = time.perf_counter()
            result = method(*arguments)
            work[0] += time.perf_counter() - start
            return result

        return call

    learner.learn_stretch, learner.evaluate = timed(learner.learn_stretch), timed(learner.evaluate)
    learner.on_train_epoch_start = lambda: marks.append((time.perf_counter(), work[0]))
    settings = TrainerSettings(
        **{**CONFIG["trainer"], "max_epochs": 12, "enable_progress_bar": False}
    )
    with TemporaryDirectory() as folder, Board(folder) as board:
        run_trainer(learner, settings, torch.device("cpu"), Path(folder), board.add_epoch)
    added = (marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1]) - 1
    print(f"  N = {n_units}, p = {fraction:.0%}: +{added:.0%} (25%: {verdict(added <= 0.25)})")


if __name__ == "__main__":
    for threads in (1, 2):
        torch.set_num_threads(threads)
        print(f"A training pass of {len(STEPS)} steps, {threads} thread(s)")
        for case in CASES:
            compare(*case)
    torch.set_num_threads(1)
    print("What Lightning, TensorBoard and checkpoints add to a scored pass, 1 thread")
    for n_units, fraction, _ in CASES:
        framework_overhead(n_units, fraction)
