"""The rate network's time loop, with recursive least squares fused into it.

Time goes to reading the two matrices, so both are read as seldom as possible. Updates of J are
held back: their factors are added to each product, and reach J as one product per `HELD_UPDATES`.
P is symmetric, so only its lower triangle is kept, and one sweep both updates and multiplies it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnnmem.kernels.compiling import inner, inner_sum, kernel
from rnnmem.kernels.elementary import logistic
from rnnmem.kernels.panels import add_product, pack, unpack, zero_panels
from rnnmem.kernels.threads import pacer

HELD_UPDATES = 24


class Unit(NamedTuple):
    """x += leak (z - x), and the rate is span · logistic(span (x - threshold)) + 1 - span."""

    leak: float
    threshold: float
    span: float  # 1 for the logistic, 2 for tanh


class Rows(NamedTuple):
    """A few vectors over the units, in two views of the same memory."""

    flat: np.ndarray  # (row, unit)
    panels: np.ndarray  # (row, panel, lane)


def _zero_rows(n_rows: int, n_units: int, dtype: np.dtype) -> Rows:
    shape = zero_panels(0, n_units, dtype).shape[1:]
    panels = np.zeros((n_rows, *shape), dtype)
    return Rows(panels.reshape(n_rows, -1), panels)


def simulate(
    weights: np.ndarray, state: np.ndarray, currents: np.ndarray, unit: Unit, every: int
) -> np.ndarray:
    """Advance `state` (trial, unit) in place. Returns the rates after each `every` steps."""
    n_trials, n_steps, n_units = currents.shape
    rates = np.empty((n_trials, n_steps // every, n_units), state.dtype)
    packed = pack(weights, np.arange(n_units))
    total = _zero_rows(n_trials, n_units, state.dtype)
    constants = np.array(unit, state.dtype)
    run = partial(_simulate, packed, state, currents, total, constants, every, rates)
    pacer(state.shape, state.dtype).run(run, n_steps, n_trials * weights.size)
    return rates


def learn(
    weights: np.ndarray,
    plastic: np.ndarray,
    inverse_correlation: np.ndarray,
    state: np.ndarray,
    currents: np.ndarray,
    targets: np.ndarray,
    unit: Unit,
    every: int,
    error_on_rates: bool,
) -> None:
    """Advance `state` and update both matrices in place, at step 0 and each `every` steps on.

    `targets` is (trial, update, unit), for as many of the first units as have one.
    """
    n_trials, n_units = state.shape
    # Plastic units take the first rows of the packed matrix, so that updates touch one block.
    order = np.concatenate([plastic, np.setdiff1d(np.arange(n_units), plastic)])
    packed = pack(weights, order)
    total = _zero_rows(n_trials, n_units, state.dtype)
    errors = _zero_rows(max(HELD_UPDATES, n_trials), n_units, state.dtype)
    gains = np.zeros((len(errors.flat), len(plastic)), state.dtype)
    run = partial(
        _learn, packed, order, inverse_correlation, errors, gains, np.zeros(len(plastic)),
        np.zeros(1, np.intp), state, currents, targets, total, np.array(unit, state.dtype), every,
        error_on_rates,
    )  # fmt: skip
    kind = (state.shape, state.dtype, len(plastic), every)
    pacer(*kind).run(run, currents.shape[1], n_trials * weights.size)
    unpack(packed, weights, plastic)


@kernel
def _simulate(
    weights: np.ndarray,
    state: np.ndarray,
    currents: np.ndarray,
    total: Rows,
    constants: np.ndarray,
    every: int,
    recorded: np.ndarray,
    first: int,
    stop: int,
    threads: int,
) -> None:
    rates = np.empty_like(state)
    _fire(state, rates, constants)
    for step in range(first, stop):
        _copy_step(currents, step, total.flat)
        add_product(total.panels[:, :, ::1], rates[:, ::1], weights[:, :, ::1], step, threads)
        _relax(state, total.flat, constants[0])
        _fire(state, rates, constants)
        if (step + 1) % every == 0:
            for trial in range(len(state)):
                for unit in range(state.shape[1]):
                    recorded[trial, step // every, unit] = rates[trial, unit]


@kernel
def _learn(
    weights: np.ndarray,
    order: np.ndarray,
    inverse: np.ndarray,
    errors: Rows,
    gains: np.ndarray,
    last_gain: np.ndarray,
    count_held: np.ndarray,
    state: np.ndarray,
    currents: np.ndarray,
    targets: np.ndarray,
    total: Rows,
    constants: np.ndarray,
    every: int,
    error_on_rates: bool,
    first: int,
    stop: int,
    threads: int,
) -> None:
    """The weights in force are `weights + gains[:n_held].T @ errors[:n_held]`."""
    n_trials, n_steps, n_plastic = len(state), currents.shape[1], len(inverse)
    rates, ordered = np.empty_like(state), np.empty_like(state)
    overlaps = np.empty((n_trials, len(gains)), state.dtype)
    regressor, gain = np.zeros(n_plastic), np.empty(n_plastic)
    matrix, summed, held = weights[:, :, ::1], total.panels[:, :, ::1], errors.panels[:, :, ::1]
    n_held = count_held[0]
    for step in range(first, stop):
        _fire(state, rates, constants)
        for trial in range(n_trials):
            for row in range(len(order)):
                ordered[trial, row] = rates[trial, np.uintp(order[row])]
            for update in range(n_held):
                overlaps[trial, update] = _dot(gains, update, ordered, trial)
        _copy_step(currents, step, total.flat)
        add_product(summed, ordered[:, ::1], matrix, step, threads)
        add_product(summed, overlaps[:, :n_held], held, step, threads)
        _relax(state, total.flat, constants[0])

        if error_on_rates and step % every == 0:
            _copy_step(rates.reshape(n_trials, 1, -1), np.intp(0), total.flat)
        for trial in range(n_trials if step % every == 0 else 0):
            for unit in range(n_plastic):
                regressor[unit] = ordered[trial, unit]
            scale = _update_and_multiply(inverse, last_gain, regressor, gain)
            for unit in range(n_plastic):
                last_gain[unit] = gains[n_held, unit] = scale * gain[unit]
            for unit in range(targets.shape[2]):
                error = targets[trial, step // every, unit] - total.flat[trial, unit]
                errors.flat[n_held, unit] = scale * error
            for later in range(trial + 1, n_trials):  # these must see the update too
                overlap = _dot(gains, n_held, ordered, later)
                for unit in range(targets.shape[2]):
                    total.flat[later, unit] += overlap * errors.flat[n_held, unit]
            n_held += 1

        if n_held + n_trials > len(gains) or step == n_steps - 1:
            add_product(matrix, gains.T[:, :n_held:1], held, step, threads)
            n_held = np.intp(0)

    count_held[0] = n_held
    if stop < n_steps:
        return
    _update_and_multiply(inverse, last_gain, regressor, gain)
    for row in range(n_plastic):
        for column in range(row):
            inverse[column, row] = inverse[row, column]


@inner_sum
def _update_and_multiply(
    inverse: np.ndarray, last_gain: np.ndarray, regressor: np.ndarray, gain: np.ndarray
) -> float:
    """P -= g gᵀ for the last gain g, then k = P q. Returns 1 / sqrt(1 + q·k)."""
    for row in range(len(inverse)):
        factor, rate, total = last_gain[row], regressor[row], 0.0
        for column in range(row):
            entry = inverse[row, column] - factor * last_gain[column]
            inverse[row, column] = entry
            total += entry * regressor[column]
            gain[column] += entry * rate
        inverse[row, row] -= factor * factor
        gain[row] = total + inverse[row, row] * rate
    norm = 1.0
    for row in range(len(inverse)):
        norm += regressor[row] * gain[row]
    return 1 / np.sqrt(norm)


@inner_sum
def _dot(left: np.ndarray, i: int, right: np.ndarray, j: int) -> float:
    total = left.dtype.type(0)
    for k in range(left.shape[1]):
        total += left[i, k] * right[j, k]
    return total


@inner
def _copy_step(currents: np.ndarray, step: int, total: np.ndarray) -> None:
    for trial in range(len(currents)):
        for unit in range(currents.shape[2]):
            total[trial, unit] = currents[trial, step, unit]


@inner
def _fire(state: np.ndarray, rates: np.ndarray, constants: np.ndarray) -> None:
    threshold, span = constants[1], constants[2]
    lowest = state.dtype.type(1) - span
    for trial in range(len(state)):
        for unit in range(state.shape[1]):
            rates[trial, unit] = span * logistic(span * (state[trial, unit] - threshold)) + lowest


@inner
def _relax(state: np.ndarray, total: np.ndarray, leak: float) -> None:
    for trial in range(len(state)):
        for unit in range(state.shape[1]):
            state[trial, unit] += leak * (total[trial, unit] - state[trial, unit])
