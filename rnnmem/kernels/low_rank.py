"""Backpropagation through a low-rank network, and Adam's updates, a whole epoch in one call.

It runs in the latent variables z, which stand for x = z left + bias:

    z += leak (right r + drive u - z) + noise        r = tanh(x)        output = offset + gain r
"""

import math
from functools import partial
from typing import Any

import numpy as np

from rnnmem.kernels.compiling import inner_fused, inner_sum, kernel
from rnnmem.kernels.elementary import logistic

# Parameters, their gradients and Adam's moments all come as flat arrays in this order.
NAMES = ("left", "right", "drive", "start", "bias", "gain", "offset")
BETAS, EPSILON = (0.9, 0.99), 1e-8
LEAST_GAIN = 1e-4
Arrays = tuple[np.ndarray, ...]


@partial(kernel, nogil=True)
def descend(
    parameters: Arrays,
    means: Arrays,
    squares: Arrays,
    n_done: int,
    learning_rates: np.ndarray,
    runs: np.ndarray,
    inputs: np.ndarray,
    noise: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    leak: Any,
    penalty: Any,
) -> None:
    """`runs`, `inputs` and `noise` have a row for each update. Time comes before the run in all."""
    n_steps, n_runs, n_units = targets.shape[0], runs.shape[1], targets.shape[2]
    rates = np.empty((n_steps + 1, n_runs, n_units), targets.dtype)
    by_x, number = np.empty_like(rates), targets.dtype.type
    for update in range(len(runs)):
        draws = (runs[update], inputs[update], noise[update])
        gradients = _gradients(parameters, draws, targets, weights, leak, rates, by_x)
        total = 0.0
        for index in range(len(gradients)):
            share = 2 * penalty / len(parameters[index]) if index < 2 else 0
            total += _penalise(gradients[index], parameters[index], number(share))
        count = n_done + update + 1
        clip = number(1 / max(1, math.sqrt(total) + 1e-6))
        rate = number(learning_rates[update] / (1 - BETAS[0] ** count))
        boost = number(1 / (1 - BETAS[1] ** count))
        for index in range(len(gradients)):
            _adam(
                parameters[index], gradients[index], means[index], squares[index], clip, rate, boost
            )
        gain = parameters[5]
        for unit in range(n_units):
            gain[unit] = max(gain[unit], number(LEAST_GAIN))


@inner_sum
def _penalise(gradient: np.ndarray, values: np.ndarray, share: Any) -> Any:
    """Add the penalty's gradient, and return the squared norm."""
    total = share - share
    for i in range(len(values)):
        gradient[i] += share * values[i]
        total += gradient[i] * gradient[i]
    return total


@inner_fused
def _adam(
    values: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    clip: Any,
    rate: Any,
    boost: Any,
) -> None:
    number = values.dtype.type
    for i in range(len(values)):
        own = clip * gradient[i]
        mean[i] += number(1 - BETAS[0]) * (own - mean[i])
        square[i] += number(1 - BETAS[1]) * (own * own - square[i])
        values[i] -= rate * mean[i] / (np.sqrt(boost * square[i]) + number(EPSILON))


@inner_fused
def _scaled(values: np.ndarray, factor: Any, transposed: bool) -> np.ndarray:
    out = np.empty(values.shape[::-1] if transposed else values.shape, values.dtype)
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            out[(j, i) if transposed else (i, j)] = factor * values[i, j]
    return out


@inner_fused
def _gradients(
    parameters: Arrays,
    draws: Arrays,
    targets: np.ndarray,
    weights: np.ndarray,
    leak: Any,
    rates: np.ndarray,
    by_x: np.ndarray,
) -> Arrays:
    """Of the sum of weights (output - targets)². Row t of each array is the state after t steps."""
    (runs, inputs, noise), (start, bias, gain, offset) = draws, parameters[3:]
    (n_steps, n_runs, rank), n_units, number = noise.shape, len(bias), bias.dtype.type
    one, to_left, to_right = number(1), number(rank**-0.5), number(leak * n_units**-0.5)
    left = _scaled(parameters[0].reshape(n_units, rank), to_left, False)
    right = _scaled(parameters[1].reshape(rank, n_units), to_right, False)
    # BLAS is quickest on small matrices that it need not transpose.
    left_t, right_t = _scaled(left, one, True), _scaled(right, one, True)
    inputs = inputs.reshape(n_steps * n_runs, -1)
    drive = _scaled(parameters[2].reshape(rank, -1), leak, True)
    driven = np.dot(inputs, drive).reshape(noise.shape)

    z = np.empty((n_steps + 1, n_runs, rank), bias.dtype)
    for t in range(n_steps + 1):
        if t:
            np.dot(rates[t - 1], right_t, z[t])
        for run in range(n_runs):
            for k in range(rank):
                if t:
                    own = driven[t - 1, run, k] + noise[t - 1, run, k]
                    z[t, run, k] += (one - leak) * z[t - 1, run, k] + own
                else:
                    z[t, run, k] = start[k]
        np.dot(z[t], left_t, rates[t])
        for run in range(n_runs):
            for unit in range(n_units):
                half = logistic(number(2) * (rates[t, run, unit] + bias[unit]))
                rates[t, run, unit] = half + half - one

    by_z = np.zeros((n_steps + 2, n_runs, rank), bias.dtype)
    by_start, by_bias = np.zeros(rank, bias.dtype), np.zeros(n_units, bias.dtype)
    by_gain, by_offset = np.zeros(n_units, bias.dtype), np.zeros(n_units, bias.dtype)
    errors = np.zeros(n_units, bias.dtype)
    for t in range(n_steps, -1, -1):
        np.dot(by_z[t + 1], right, by_x[t])
        for run in range(n_runs):
            row, counts = runs[run], number(2 if t else 0)
            step = max(t - 1, 0)
            for unit in range(n_units):
                error = offset[unit] + gain[unit] * rates[t, run, unit] - targets[step, row, unit]
                errors[unit] = counts * error * weights[step, row, unit]
            for unit in range(n_units):
                by_offset[unit] += errors[unit]
                by_gain[unit] += errors[unit] * rates[t, run, unit]
            for unit in range(n_units):
                slope = one - rates[t, run, unit] * rates[t, run, unit]
                own = (by_x[t, run, unit] + errors[unit] * gain[unit]) * slope
                by_x[t, run, unit] = own
                by_bias[unit] += own
        np.dot(by_x[t], left, by_z[t])
        for run in range(n_runs):
            for k in range(rank):
                by_z[t, run, k] += (one - leak) * by_z[t + 1, run, k]
                by_start[k] += 0 if t else by_z[t, run, k]

    later = by_z[1:-1].reshape(-1, rank)
    by_left = _scaled(np.dot(z.reshape(-1, rank).T, by_x.reshape(-1, n_units)), to_left, True)
    by_right = _scaled(np.dot(later.T, rates[:-1].reshape(-1, n_units)), to_right, False)
    by_drive = _scaled(np.dot(later.T, inputs), leak, False)
    return (
        by_left.ravel(),
        by_right.ravel(),
        by_drive.ravel(),
        by_start,
        by_bias,
        by_gain,
        by_offset,
    )
