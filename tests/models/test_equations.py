"""Each model against its equations, written out again unit by unit.

Weights are asymmetric, constants all differ, and the start is random, so that a transposed matrix,
a wrong sign or two swapped constants show.
"""

import math

import numpy as np
import pytest
import torch

from rnnmem import models

N, TRIALS, STEPS = 5, 2, 12
UNITS = range(N)
PHI = {
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
    "tanh": math.tanh,
    "relu": lambda x: max(x, 0),
    "softplus": lambda x: math.log(1 + math.exp(x)),
    "sign": np.sign,
    "bounded_linear": lambda x: min(max(x, -1), 1),
}
logistic = PHI["logistic"]
both_backends = pytest.mark.parametrize("backend", ["torch", "auto"])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def scramble(model, random, *names):
    """Puts the model in float64 with random values in the named tensors, and returns those."""
    tensors = model.double().requires_grad_(False).state_dict()
    values = [random.normal(0, 0.7, tensors[name].shape) for name in names]
    for name, value in zip(names, values, strict=True):
        tensors[name].copy_(torch.from_numpy(value))
    return values


def onto(i, weights, sources):
    return sum(weights[i][j] * source for j, source in enumerate(sources))


def check(model, start, currents, step, shown=lambda first, *_: first, **options):
    """`step` takes one trial's current and the parts of its state, and returns the next parts."""
    start = [np.array(part) for part in start]
    state = type(model.initial_state(TRIALS))(*(torch.tensor(part) for part in start))
    activity, last = model(torch.tensor(currents), state, **options)
    for trial, own in enumerate(currents):
        parts = [part[trial] for part in start]
        for time, current in enumerate(own):
            parts = step(current, *parts)
            np.testing.assert_allclose(activity[trial, time], shown(*parts), rtol=1e-9, atol=1e-9)
        for found, expected in zip(last, parts, strict=True):
            np.testing.assert_allclose(found[trial], expected, rtol=1e-9, atol=1e-9)


def check_rate_units(model, random, weights, biases, phi, **options):
    def rates(x):
        return [PHI[phi](value - 0.3) for value in x]

    def step(h, x):
        total = [onto(i, weights, rates(x)) + h[i] + biases[i] for i in UNITS]
        return [[x[i] + 0.01 * (total[i] - x[i]) / 0.07 for i in UNITS]]

    currents = random.normal(size=(TRIALS, STEPS, N))
    check(model, random.normal(size=(1, TRIALS, N)), currents, step, rates, **options)


@both_backends
@pytest.mark.parametrize("bias", [False, True])
@pytest.mark.parametrize("phi", ["logistic", "tanh", "relu", "softplus"])
def test_rate(random, phi, bias, backend):
    model = models.RateNetwork(N, tau=0.07, dt=0.01, nonlinearity=phi, threshold=0.3, bias=bias)
    (weights,) = scramble(model, random, "weights")
    (biases,) = scramble(model, random, "biases") if bias else [np.zeros(N)]
    check_rate_units(model, random, weights, biases, phi, backend=backend)


def test_low_rank(random):
    model = models.LowRankNetwork(N, 2, tau=0.07, dt=0.01, threshold=0.3, bias=True)
    left, right, biases = scramble(model, random, "left", "right", "biases")
    weights = sum(np.outer(left[:, k], right[k]) for k in range(2)) / math.sqrt(2 * N)
    np.testing.assert_allclose(model.weights, weights)
    check_rate_units(model, random, weights, biases, "tanh")


def test_feedback(random):
    model = models.FeedbackNetwork(N, tau=0.07, dt=0.01)
    weights, w, u, start = scramble(model, random, "weights", "readout", "feedback", "start")

    def step(h, x):
        r = np.tanh(x)
        total = [onto(i, weights, r) + u[i] * onto(0, w, r) + h[i] for i in UNITS]
        return [[x[i] + 0.01 * (total[i] - x[i]) / 0.07 for i in UNITS]]

    np.testing.assert_array_equal(model.initial_state(TRIALS).activation, [start, start])
    check(model, [[start, -start]], random.normal(size=(TRIALS, STEPS, N)), step, np.tanh)


def test_stp(random):
    model = models.STPNetwork(N, 0.4, 1, 0.06, 0.3, 1.1, 0.2, 0.55, dt=0.02)
    (weights,) = scramble(model, random, "weights")
    # U, tau_x and tau_u: two of the five units facilitate.
    kinds = [(0.2, 0.3, 1.1) if i in (2, 4) else (0.55, 1.1, 0.3) for i in UNITS]

    def step(h, r, x, u):
        after = []
        for i, (resting, tau_x, tau_u) in enumerate(kinds):
            total = onto(i, weights, [u[j] * x[j] * r[j] for j in UNITS]) + h[i]
            dr = (max(total, 0) - r[i]) / 0.06
            dx = (1 - x[i]) / tau_x - u[i] * x[i] * r[i]
            du = (resting - u[i]) / tau_u + resting * (1 - u[i]) * r[i]
            after.append([r[i] + 0.02 * dr, x[i] + 0.02 * dx, u[i] + 0.02 * du])
        return np.transpose(after)

    rest = [[0] * N, [1] * N, [kind[0] for kind in kinds]]
    np.testing.assert_allclose(torch.cat(model.initial_state(1)), rest)
    currents = random.normal(2, 5, (TRIALS, STEPS, N))
    check(model, random.uniform(size=(3, TRIALS, N)), currents, step)


def test_stp_fractions_stay_fractions_at_any_rate():
    _, state = models.STPNetwork(N)(torch.full((1, 3, N), 5000.0))
    assert all(((part >= 0) & (part <= 1)).all() for part in state[1:])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(models.GRUNetwork, torch.nn.GRUCell), (models.LSTMNetwork, torch.nn.LSTMCell)],
)
def test_gated_networks_are_those_of_pytorch(random, ours, theirs):
    model, cell = models.TaskNetwork(ours(N), 3, 2), theirs(3, N).double().requires_grad_(False)
    names = ("input_layer.weight", "core.weights", "input_layer.bias", "core.biases")
    for target, values in zip(cell.parameters(), scramble(model, random, *names), strict=True):
        target.copy_(torch.from_numpy(values).view_as(target))

    def step(current, *parts):
        current, parts = torch.as_tensor(current), tuple(map(torch.as_tensor, parts))
        return cell(current, parts) if len(parts) == 2 else [cell(current, parts[0])]

    rest = model.initial_state(TRIALS)
    assert not any(part.any() for part in rest)
    start = random.uniform(-1, 1, (len(rest), TRIALS, N))
    check(model, start, random.normal(size=(TRIALS, STEPS, 3)), step)


@pytest.mark.parametrize("kind", [models.GRUNetwork, models.LSTMNetwork])
@pytest.mark.parametrize("dt", [0.001, 0.004])
def test_untrained_gates_forget_in_tau(kind, dt):
    model = kind(1, gain=0, tau=0.2, dt=dt).requires_grad_(False)
    start = [part + 1 for part in model.initial_state(1)]
    _, state = model(torch.zeros(1, round(0.2 / dt), model.n_inputs), start)
    assert state[-1].item() == pytest.approx(1 / math.e, rel=0.02)


def test_task_network_layers(random):
    model = models.TaskNetwork(models.DepressionNetwork(N - 1), 3, 2)
    names = [
        f"{layer}_layer.{part}" for layer in ("input", "readout") for part in ("weight", "bias")
    ]
    into, into_bias, out, out_bias = scramble(model, random, *names)
    inputs = random.normal(size=(STEPS, 3))
    currents = [[onto(i, into, row) + into_bias[i] for i in UNITS] for row in inputs]
    rates = model.core(torch.tensor([currents]), backend="torch")[0]
    torch.testing.assert_close(model(torch.tensor(inputs[None]))[0], rates)
    outputs = [[onto(k, out, r / 100) + out_bias[k] for k in range(2)] for r in rates[0].numpy()]
    np.testing.assert_allclose(model.output(rates)[0], outputs)


@pytest.mark.parametrize("n_networks", [1, 2])
def test_logistic(random, n_networks):
    model = models.LogisticNetwork(N, 3, n_networks)
    drawn = scramble(model, random, "weights", "input_weights", "bias")
    currents, start = random.normal(size=(TRIALS, STEPS, 3)), random.uniform(size=(TRIALS, N))
    activity = model(torch.tensor(currents), models.LogisticState(torch.tensor(start)))[0]
    for trial, y in enumerate(start):
        weights, into, bias = drawn if n_networks == 1 else (each[trial] for each in drawn)
        for z in currents[trial]:
            y = [logistic(onto(i, weights, y) + onto(i, into, z) + bias[i]) for i in UNITS]
        np.testing.assert_allclose(activity[trial, -1], y)
        np.testing.assert_allclose(model.output(activity)[trial, -1], y[-1:])


def test_pools(random):
    model = models.SpikingPools(N, 3, pool_size=40, scale=0.25)
    weights, into, bias = scramble(model, random, "weights", "input_weights", "bias")
    counts, z = random.integers(10, size=N), random.normal(size=3)
    totals = [onto(i, weights, counts / (40 * 0.25)) + onto(i, into, z) + bias[i] for i in UNITS]
    p = 0.25 * np.array([logistic(total) for total in totals])
    state = models.PoolState(torch.tensor(counts).double().expand(20_000, N))
    current = torch.tensor(z).expand(20_000, 3)
    np.testing.assert_allclose(model.step(state, current).counts[0], 40 * p)
    drawn = model.noisy_step(state, current, torch.Generator().manual_seed(0)).counts
    np.testing.assert_allclose(drawn.mean(dim=0), 40 * p, atol=0.08)
    np.testing.assert_allclose(drawn.var(dim=0), 40 * p * (1 - p), rtol=0.06)


@both_backends
@pytest.mark.parametrize("depresses", [True, False])
def test_depression(random, depresses, backend):
    model = models.DepressionNetwork(
        N - 1,
        threshold=1.5,
        inhibitory_threshold=2.5,
        depression=depresses,
        tau_rate=0.013,
        tau_gating=0.04,
        tau_inhibitory_gating=0.007,
        tau_depression=0.3,
        dt=0.002,
    )
    (weights,) = scramble(model, random, "weights")
    # r_max, threshold, sensitivity, p and tau_gating
    cells = [(100, 1.5, 1, 1, 0.04)] * (N - 1) + [(200, 2.5, 3, 0.1, 0.007)]

    def step(h, r, d, s):
        after = []
        for i, (most, threshold, sensitivity, p, tau_s) in enumerate(cells):
            goal = most * logistic((onto(i, weights, s) + h[i] - threshold) / sensitivity)
            dd = (1 - d[i]) / 0.3 - depresses * p * r[i] * d[i]
            ds = -s[i] / tau_s + p * r[i] * d[i] * (1 - s[i])
            after.append(
                [r[i] + 0.002 * (goal - r[i]) / 0.013, d[i] + 0.002 * dd, s[i] + 0.002 * ds]
            )
        return np.transpose(after)

    currents = random.normal(1, 2, (TRIALS, STEPS, N))
    check(model, random.uniform(size=(3, TRIALS, N)), currents, step, backend=backend)


@pytest.mark.parametrize("fan_out", [False, True])
@pytest.mark.parametrize("phi", ["tanh", "sign", "bounded_linear"])
def test_chain(random, phi, fan_out):
    model = models.Chain(3, 2, 2, fan_out, phi, slope=1.7, noise=0).double()
    places = [
        (layer, chain)
        for layer in range(3)
        for chain in range(2)
        for _ in range(layer + 1 if fan_out else 2)
    ]

    def mean(rates, *place):
        return np.mean([rate for rate, own in zip(rates, places, strict=True) if own == place])

    def step(h, r):
        return [[PHI[phi](1.7 * (mean(r, k - 1, c) if k else h[c])) for k, c in places]]

    start = random.uniform(-1, 1, (1, TRIALS, len(places)))
    check(model, start, random.normal(size=(TRIALS, STEPS, 2)), step)
    rates = start[0, 0]
    np.testing.assert_allclose(
        model.output(torch.tensor(rates)), [mean(rates, 2, c) for c in (0, 1)]
    )


def test_chain_noise_is_inside_the_slope():
    model = models.Chain(1, 5000, nonlinearity="bounded_linear", slope=3, noise=0.02)
    rates = model(torch.zeros(1, 1, 1), generator=torch.Generator().manual_seed(0))[0]
    assert rates.std().item() == pytest.approx(0.06, rel=0.05)


@both_backends
def test_synfire(random, backend):
    model = models.SynfireNetwork(
        2, 3, 2, 9, 14, 4, 0, -65, -52, 0.012, 0.004, 0.003, 0.001
    ).double()
    times = np.linspace(0, 0.02, 200_001)  # V after a jump of 1 in x is a difference of decays
    jump = 1 / (0.004 / (0.012 - 0.004) * (np.exp(-times / 0.012) - np.exp(-times / 0.004))).max()

    def step(pulses, spikes, voltage, held, x):
        after = []
        for i in range(12):
            v = voltage[i] + (held[i] == 0) * 0.001 * (-65 + 4 + x[i // 2] - voltage[i]) / 0.012
            after.append([1, -65, 3] if v >= -52 else [0, v, max(held[i] - 1, 0)])
        # Group g is chain g % 2 of layer g // 2, and has neurons 2g and 2g + 1.
        arriving = [14 * pulses[g] if g < 2 else 9 * sum(spikes[2 * g - 4 :][:2]) for g in range(6)]
        x = [x[g] - 0.001 * x[g] / 0.004 + jump * arriving[g] for g in range(6)]
        return [*np.transpose(after), x]

    zeros = np.zeros((TRIALS, 12))
    start = [zeros, random.uniform(-65, -53, (TRIALS, 12)), zeros, zeros[:, :6]]
    pulses = random.poisson(0.15, (TRIALS, 40, 2)).astype(float)
    assert model(torch.tensor(pulses), backend=backend)[0].any(dim=1).any(dim=0).all()
    check(model, start, pulses, step, backend=backend)


@pytest.mark.parametrize("form", ["current", "rate"])
@pytest.mark.parametrize(("rank", "constrained"), [(2, False), (None, False), (None, True)])
def test_dynamics(random, form, rank, constrained):
    model = models.DynamicsNetwork(N, 3, rank, form, 0.07, 0.01, constrained=constrained)
    names = "right drive start bias offset gain centre scale input_scale"
    right, drive, start, bias, offset, gain, centre, scale, per_input = scramble(
        model, random, *names.split()
    )
    left = scramble(model, random, "left")[0] / math.sqrt(rank) if rank else np.eye(N)
    weights, into = left @ right / math.sqrt(N), left @ drive / per_input
    if constrained:
        signs, mask = [1, -1, 0, 1, -1], random.uniform(size=(N, N)) < 0.7
        model.signs.copy_(torch.tensor(signs))
        model.mask.copy_(torch.tensor(mask))
        for i, j in np.ndindex(N, N):
            weights[i, j] *= mask[i, j] and weights[i, j] * signs[j] >= 0
    outer, inner = (np.tanh, float) if form == "current" else (np.array, math.tanh)

    def step(u, x):
        total = [onto(i, weights, outer(x)) + onto(i, into, u) + bias[i] for i in UNITS]
        return [[x[i] + 0.01 * (inner(total[i]) - x[i]) / 0.07 for i in UNITS]]

    def shown(x):
        return centre + scale * (offset + gain * outer(x))

    np.testing.assert_allclose(model.weights, weights)
    np.testing.assert_allclose(model.input_weights, into)
    np.testing.assert_allclose(model.initial_state(1)[0][0], left @ start + bias * bool(rank))
    currents = random.normal(size=(TRIALS, STEPS, 3))
    check(model, random.normal(size=(1, TRIALS, N)), currents, step, shown)


@pytest.mark.parametrize(("kind", "size"), [(models.RateNetwork, 1), (models.STPNetwork, 5)])
def test_the_first_inputs_are_of_the_size_that_a_model_responds_to(kind, size):
    network = models.TaskNetwork(kind(100), 25, 25)
    assert network.input_layer.weight.std().item() == pytest.approx(size / 5, rel=0.05)
    assert network.readout_layer.weight.std().item() == pytest.approx(0.1, rel=0.05)
