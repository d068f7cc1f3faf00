"""One network's two-choice experiment, against a jitted JAX scan over its 1,280 trials."""

import os
import time

import jax
import jax.numpy as jnp
import numpy as np
import torch
from _timing import race, verdict

from rnnmem.experiments.attractor.common import Responses
from rnnmem.experiments.attractor.two_choice import score
from rnnmem.models import DepressionNetwork
from rnnmem.runs.config import compose_config
from rnnmem.tasks.presenting import Presenter
from rnnmem.tasks.pulses import TwoChoice

# JAX sizes its thread pool by the cores that it may use when it first starts.
CORES = os.sched_getaffinity(0)
os.sched_setaffinity(0, {min(CORES)})
jax.config.update("jax_platforms", "cpu")
jax.devices()
os.sched_setaffinity(0, CORES)

TASK = TwoChoice(**compose_config("attractor/two_choice")["task"])
SEQUENCES, PATTERNS = TASK.sequences(0), TASK.patterns(2, 100, 1, 0)
N_TRIALS, N_STEPS = 1280, 11_750


def ours(noise: float, threads: int) -> Responses:
    """Simulation, confusion matrix and perceptron."""
    torch.set_num_threads(threads)
    network = DepressionNetwork(noise=noise).requires_grad_(False)
    shown = Presenter(network, torch.from_numpy(PATTERNS).float(), torch.Generator())
    responses = Responses.record(shown, SEQUENCES, TASK)
    score(responses)
    return responses


def with_jax(noise: float) -> tuple[float, np.ndarray]:
    """Seconds for the simulation alone, without compiling, and the final rates."""
    network = DepressionNetwork(noise=noise).requires_grad_(False)
    weights = jnp.asarray(network.weights.numpy().T)
    top, threshold, steepness, leak, release, depletion, recovery, decay = jnp.asarray(
        network.cells
    )
    stimuli = jnp.asarray(TASK.amplitude * PATTERNS[0][np.tile(SEQUENCES, (20, 1)).T], jnp.float32)

    def step(carry: tuple, time: jax.Array) -> tuple:
        rate, depression, gating, summed = carry
        is_on = (time % 1750 >= 1500) & (time < 10_500)
        total = gating @ weights + is_on * stimuli[jnp.minimum(time // 1750, 5)]
        if noise:
            key = jax.random.fold_in(jax.random.key(0), time)
            total += network.noise_per_step * jax.random.normal(key, total.shape)
        used = rate * depression
        rate += leak * (top * jax.nn.sigmoid((total - threshold) * steepness) - rate)
        depression += recovery * (1 - depression) - depletion * used
        gating += release * used * (1 - gating) - decay * gating
        return (rate, depression, gating, summed + (time >= 10_750) * rate), None

    zeros = jnp.zeros((N_TRIALS, 101))
    scan = jax.jit(lambda start: jax.lax.scan(step, start, jnp.arange(N_STEPS))[0][3] / 1000)
    start = (zeros, zeros + 1, zeros, zeros)
    compiled = scan.lower(start).compile()
    began = time.perf_counter()
    rates = np.asarray(compiled(start))
    return time.perf_counter() - began, rates


def products() -> None:
    """A tenth of the matrix products."""
    torch.set_num_threads(1)
    gating, weights, total = (
        torch.rand(N_TRIALS, 101),
        torch.rand(101, 101),
        torch.empty(N_TRIALS, 101),
    )
    for _ in range(N_STEPS // 10):
        torch.mm(gating, weights, out=total)


if __name__ == "__main__":
    quick = race(3, ours=lambda: ours(0, 1), products=products)
    seconds, rates = with_jax(0)
    same = ((rates[:64, :-1] > 30) == (ours(0, 1).test[0, 0] > 30)).all(axis=1).sum()
    ratio = seconds / quick["ours"]
    print(
        f"No noise: JAX {seconds:.1f} s, rnnmem {quick['ours']:.2f} s, {ratio:.0f}x "
        f"(30x: {verdict(ratio >= 30)}); {same} of 64 final states are the same"
    )
    noisy = race(2, warm_up=False, one=lambda: ours(0.002, 1), two=lambda: ours(0.002, 2))
    seconds = with_jax(0.002)[0]
    ratio, gain = seconds / noisy["one"], noisy["one"] / noisy["two"]
    print(
        f"Noise: JAX {seconds:.1f} s, rnnmem {noisy['one']:.1f} s, {ratio:.1f}x "
        f"(3x: {verdict(ratio >= 3)})"
    )
    print(f"Two threads: {noisy['two']:.1f} s, {gain:.2f}x one (1.7x: {verdict(gain >= 1.7)})")
    print(f"Limit: the products alone take {10 * quick['products']:.1f} s in PyTorch")
