"""One update by backpropagation through time, against jitted JAX and against the plain path."""

import os
from collections.abc import Callable

import jax
import jax.numpy as jnp
import torch
from _timing import race, verdict

from rnnmem import models
from rnnmem.tasks import FlipFlop
from rnnmem.tasks.base import Task
from rnnmem.tasks.load_and_hold import LoadAndHold
from rnnmem.training import BPTT

TRIALS, RATE, BETAS = 64, 1e-4, (0.9, 0.99)


def update_of(model: models.RecurrentModel, task: Task, is_plain: bool) -> Callable[[], float]:
    """Forwards, the loss, backwards and Adam. The plain path has its input layer in the loop."""
    module, batch = BPTT(model, task), task.sample(TRIALS, torch.Generator().manual_seed(0))
    network = module.model
    if is_plain:
        network.__class__ = type("Subclass", (type(network),), {})
    start, chosen = network.initial_state(TRIALS), module._quickest_loss(batch.inputs)
    optimizer = torch.optim.Adam(module._trained(), RATE, BETAS, fused=True)

    def update() -> float:
        optimizer.zero_grad()
        # Training makes this choice once for all the windows of a batch.
        loss_of = chosen if isinstance(task, LoadAndHold) else module._quickest_loss(batch.inputs)
        loss = loss_of(batch, start, None)[0]
        loss.backward()
        optimizer.step()
        return loss.item()

    return update


def jax_update_of(
    model: models.RecurrentModel, task: Task, layers_outside: bool
) -> Callable[[], float]:
    """The same from the same weights, as one compiled function around a scan."""
    batch = task.sample(TRIALS, torch.Generator().manual_seed(0))
    data = [jnp.array(part.transpose(0, 1).numpy()) for part in batch]
    parameters = BPTT(model, task).model.named_parameters()
    named = {name: jnp.array(p.detach().numpy()) for name, p in parameters}

    def outputs(p: dict, inputs: jax.Array) -> jax.Array:
        def layer(name: str, values: jax.Array, outside: bool) -> jax.Array:
            is_here = outside == layers_outside
            return (
                values @ p[f"{name}_layer.weight"].T + p[f"{name}_layer.bias"]
                if is_here
                else values
            )

        def step(carried: tuple, given: jax.Array) -> tuple:
            x, r = carried
            x += model.dt / model.tau * (r @ p["core.weights"].T + layer("input", given, False) - x)
            return (x, r := jnp.tanh(x)), layer("readout", r, False)

        zeros = jnp.zeros((TRIALS, model.n_units))
        return layer(
            "readout", jax.lax.scan(step, (zeros, zeros), layer("input", inputs, True))[1], True
        )

    def loss(p: dict, inputs: jax.Array, targets: jax.Array, mask: jax.Array) -> jax.Array:
        return (jnp.square(outputs(p, inputs) - targets).mean(2) * mask).sum() / mask.sum()

    @jax.jit
    def step(p: dict, means: dict, squares: dict, count: int, *data: jax.Array) -> tuple:
        value, gradients = jax.value_and_grad(loss)(p, *data)
        for name, gradient in gradients.items():
            means[name] += (1 - BETAS[0]) * (gradient - means[name])
            squares[name] += (1 - BETAS[1]) * (gradient**2 - squares[name])
            size = jnp.sqrt(squares[name] / (1 - BETAS[1] ** count)) + 1e-8
            p[name] -= RATE * means[name] / (1 - BETAS[0] ** count) / size
        return value, [p, means, squares, count + 1]

    held = [named, *(jax.tree.map(jnp.zeros_like, named) for _ in range(2)), jnp.array(1)]

    def update() -> float:
        value, held[:] = jax.block_until_ready(step(*held, *data))
        return float(value)

    return update


def compare(name: str, make: Callable, task: Task, target: float | None) -> None:
    """A rate network's target is against the quicker JAX, and others' against the plain path."""
    updates = {"ours": update_of(make(), task, False), "plain": update_of(make(), task, True)}
    if has_rival := type(make()) is models.RateNetwork:
        updates["JAX, layers in the scan"] = jax_update_of(make(), task, False)
        updates["JAX, layers outside"] = jax_update_of(make(), task, True)
    third_losses = [[update() for _ in range(3)][-1] for update in updates.values()]
    assert max(third_losses) < 1.0001 * min(third_losses), third_losses
    if has_rival:  # one forwards, one backwards and one for the gradient, each over all steps
        rates, weights = torch.ones(100 * TRIALS, n := make().n_units), torch.ones(n, n)
        out = torch.empty_like(rates)
        updates["products alone"] = lambda: [torch.mm(rates, weights, out=out) for _ in range(3)]
    turn = range(100 if isinstance(task, LoadAndHold) else 4)
    seconds = race(11, **{k: lambda u=u: [u() for _ in turn] for k, u in updates.items()})
    ratios = {key: value / seconds["ours"] for key, value in seconds.items() if key != "ours"}
    reached = min(ratios[key] for key in ratios if key.startswith("JAX" if has_rival else "plain"))
    print(
        f"{name}: {1000 * seconds['ours'] / len(turn):.2f} ms an update; "
        + "; ".join(f"{ratio:.2f}x {key}" for key, ratio in ratios.items())
        + (f" ({target}x: {verdict(reached >= target)})" if target else "")
    )


def rate(n_units: int) -> Callable:
    return lambda: models.RateNetwork(n_units, gain=1, tau=0.1, dt=0.02, nonlinearity="tanh")


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # JAX sizes its thread pool by this
    jax.config.update("jax_platforms", "cpu")
    torch.set_num_threads(1)
    compare("Zipser", models.LogisticNetwork, LoadAndHold(n_steps=12), 3)
    compare("64 units", rate(64), FlipFlop(), 2)
    compare("256 units", rate(256), FlipFlop(), 1.6)
    compare("rank 16", lambda: models.LowRankNetwork(rank=16), FlipFlop(), None)
    compare("stp", models.STPNetwork, FlipFlop(), 3)
