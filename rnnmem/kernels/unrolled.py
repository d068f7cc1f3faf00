"""Whole trials forwards and backwards, for units that add up weighted signals from each other.

Trials are independent, so each block of them goes through all its steps alone, in the cache.
Whatever the backward pass needs lies on tapes, (network, step, trial, column), so that the
gradient of a matrix is one product of two tapes. `by_x` is the derivative of the loss by x.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.kernels import cells
from rnnmem.kernels.blocks import (
    ROWS,
    add_outer_products,
    add_product,
    aligned,
    pack,
    padded,
    summed_products,
)
from rnnmem.kernels.cells import SENT, STATE, STP, TOTAL
from rnnmem.kernels.compiling import inner, kernel, leaf
from rnnmem.kernels.threads import share


class Cell(NamedTuple):
    kind: int
    constants: tuple[float | np.ndarray, ...] = (0, 0)  # each for all units, or for each


class Weights(NamedTuple):
    """total = recurrent · gather · sent + incoming · input + bias, each (network, to, from)."""

    recurrent: np.ndarray
    gather: np.ndarray  # to the latent variables of a low rank; without rows, it is left out
    incoming: np.ndarray  # with the bias as a last column
    readout: np.ndarray  # (output, unit), likewise. Without rows, the output is the activity


class Tapes(NamedTuple):
    rows: np.ndarray  # a tape for each row that the cell keeps, from before each step
    latent: np.ndarray
    inputs: np.ndarray  # with a last column of 1
    end: np.ndarray  # (row, trial, unit)
    constants: np.ndarray


def forwards(
    cell: Cell,
    weights: Weights,
    inputs: np.ndarray,
    currents: np.ndarray | None,
    state: Sequence[np.ndarray],
    keep: bool,
) -> tuple[np.ndarray, Tapes]:
    """The output, and the tapes, of which `end[STATE:]` is the last state.

    `inputs`, `currents` and the output are (trial, step, column). `currents` are added to the
    total as they are. Without `keep`, the tapes do not serve `backwards`.
    """
    (n_trials, n_steps, n_inputs), dtype = inputs.shape, inputs.dtype
    n_networks, n_units, _ = weights.recurrent.shape
    _require_fit(weights, inputs, currents)
    width, latent_width = (padded(n, dtype.itemsize) for n in (n_units, weights.gather.shape[1]))
    if width % 512 == 0:  # such rows would push each other out of the cache
        width += 32
    shape = (n_networks, n_steps, n_trials // n_networks)
    tapes = Tapes(
        np.empty((keep * cells.rows_kept(cell.kind), *shape, width), dtype),
        np.zeros((*shape, latent_width), dtype),
        np.empty((*shape, n_inputs + 1), dtype),
        np.zeros((STATE + len(state), n_trials, n_units), dtype),
        np.zeros((len(cell.constants), width), dtype),
    )
    for row, part in enumerate(state, STATE):
        tapes.end[row] = part
    for row, values in enumerate(cell.constants):
        tapes.constants[row, :n_units] = values
    output = np.empty((n_trials, n_steps, len(weights.readout) or n_units), dtype)
    inputs = np.ascontiguousarray(inputs)
    currents = inputs[:0] if currents is None else np.ascontiguousarray(currents)
    run = partial(_forwards, cell.kind, *weights, *tapes, inputs, currents, output)
    share(run, n_trials, _work(weights, output), ROWS)
    return output, tapes


def backwards(
    cell: Cell, weights: Weights, tapes: Tapes, by_output: np.ndarray, by: np.ndarray
) -> tuple[np.ndarray, Weights]:
    """Take `by`, for the rows of `tapes.end`, to the start in place.

    Returns the tape of `by_total`, and the derivatives by the weights, but not the readout's bias.
    """
    (_, n_units, n_from), rank = weights.recurrent.shape, weights.gather.shape[1]
    sent = tapes.rows[SENT]
    by_total, by_latent = np.empty(sent.shape, by.dtype), np.zeros(tapes.latent.shape, by.dtype)
    # A sum for each group of trials that no thread splits. An ensemble's readout is fixed.
    n_groups = -(-len(by_output) // ROWS) * (len(sent) == 1)
    by_readout = np.zeros((n_groups, len(weights.readout), sent.shape[3]), by.dtype)
    run = partial(
        _backwards, cell.kind, weights.recurrent, weights.gather, weights.readout, tapes.rows,
        tapes.end, tapes.constants, by_output, by, by_total, by_latent, by_readout,
    )  # fmt: skip
    share(run, len(by_output), _work(weights, by_output), ROWS)
    by_both = summed_products(
        by_total, n_units, tapes.latent if rank else sent, n_from, tapes.inputs
    )
    by_gather, by_readout = weights.gather, by_readout.sum(axis=0)[:, :n_units]
    if rank:
        by_gather = summed_products(by_latent, rank, sent, n_units, tapes.inputs[..., :0].copy())
    return by_total[..., :n_units], Weights(
        by_both[..., :n_from], by_gather, by_both[..., n_from:], by_readout
    )


def _require_fit(weights: Weights, inputs: np.ndarray, currents: np.ndarray | None) -> None:
    """The kernels check no index, and a user may have replaced a parameter."""
    (n_networks, n_units, n_from), (n_trials, n_steps, _) = weights.recurrent.shape, inputs.shape
    if (
        n_trials % n_networks
        or weights.gather.shape not in ((n_networks, n_from, n_units), (n_networks, 0, n_units))
        or weights.readout.shape[1] != n_units + 1
        or (currents is not None and currents.shape != (n_trials, n_steps, n_units))
    ):
        raise RnnmemError(
            "The shapes of this network's weights and layers do not fit each other. Give any that "
            "you replaced the shape that it had."
        )


def _work(weights: Weights, output: np.ndarray) -> int:
    (_, n_units, n_from), (n_trials, n_steps, _) = weights.recurrent.shape, output.shape
    return n_trials * n_steps * n_units * (n_from + weights.gather.shape[1] + cells.WORK)


@partial(kernel, nogil=True)
def _forwards(
    kind: int,
    recurrent: np.ndarray,
    gather: np.ndarray,
    incoming: np.ndarray,
    readout: np.ndarray,
    kept: np.ndarray,
    latents: np.ndarray,
    heard: np.ndarray,
    rows: np.ndarray,
    constants: np.ndarray,
    inputs: np.ndarray,
    currents: np.ndarray,
    output: np.ndarray,
    first: int,
    stop: int,
) -> None:
    per_network, shown = heard.shape[2], STATE if kind == STP else SENT
    for network in range(first // per_network, (stop - 1) // per_network + 1):
        to_total, to_latent = pack(recurrent[network].T), pack(gather[network].T)
        from_inputs, to_output = pack(incoming[network].T), pack(readout.T[:-1])
        while first < min(stop, (network + 1) * per_network):
            trials, own = _next_block(first, stop, per_network, recurrent.shape[2])
            now, spread = _open(rows, trials, constants), _tile(constants, trials)
            flat, first = now.reshape(len(now), -1), trials.stop
            read = np.zeros((now.shape[1], len(to_output) * to_output.shape[2]), now.dtype)
            cells.send(kind, spread, flat)
            for step in range(inputs.shape[1]):
                signal, given = now[SENT], heard[network, step, own]
                _listen(inputs[trials], step, given)
                _clear(flat[TOTAL])
                add_product(now[TOTAL], given, from_inputs)
                if currents.size:
                    _add_step(currents[trials], step, now[TOTAL])
                if gather.size:
                    signal = latents[network, step, own]
                    add_product(signal, now[SENT], to_latent)
                add_product(now[TOTAL], signal, to_total)
                for row in range(len(kept)):
                    _copy(now[row], kept[row, network, step, own])
                cells.relax(kind, spread, flat)
                cells.send(kind, spread, flat)
                if len(readout):
                    _repeat(readout[:, -1], read)
                    add_product(read, now[shown], to_output)
                _put_step(read if len(readout) else now[shown], output[trials], step)
            _close(now, rows, trials)


@partial(kernel, nogil=True)
def _backwards(
    kind: int,
    recurrent: np.ndarray,
    gather: np.ndarray,
    readout: np.ndarray,
    kept: np.ndarray,
    end: np.ndarray,
    constants: np.ndarray,
    by_output: np.ndarray,
    by_rows: np.ndarray,
    by_totals: np.ndarray,
    by_latents: np.ndarray,
    by_readout: np.ndarray,
    first: int,
    stop: int,
) -> None:
    per_network, shown = kept.shape[3], STATE if kind == STP else SENT
    for network in range(first // per_network, (stop - 1) // per_network + 1):
        from_total, from_latent = pack(recurrent[network]), pack(gather[network])
        from_output = pack(readout[:, :-1])
        while first < min(stop, (network + 1) * per_network):
            trials, own = _next_block(first, stop, per_network, recurrent.shape[2])
            now, by = _open(end, trials, constants), _open(by_rows, trials, constants)
            flat, flat_by = now.reshape(len(now), -1), by.reshape(len(by), -1)
            spread, first = _tile(constants, trials), trials.stop
            groups = slice(trials.start // ROWS, -(-trials.stop // ROWS))
            for step in range(by_output.shape[1] - 1, -1, -1):
                if len(readout):
                    given = by_output[trials, step]
                    add_product(by[shown], given, from_output)
                    add_outer_products(by_readout[groups], given, now[shown])
                else:
                    _add_step(by_output[trials], step, by[shown])
                cells.send_back(kind, flat, flat_by)
                for row in range(len(kept)):
                    _copy(kept[row, network, step, own], now[row])
                cells.relax_back(kind, spread, flat, flat_by)
                _copy(by[TOTAL], by_totals[network, step, own])
                _clear(flat_by[SENT])
                by_signal = by_latents[network, step, own] if gather.size else by[SENT]
                add_product(by_signal, by[TOTAL], from_total)
                if gather.size:
                    add_product(by[SENT], by_signal, from_latent)
            cells.send_back(kind, flat, flat_by)
            _close(by, by_rows, trials)


@leaf
def _next_block(first: int, stop: int, per_network: int, n_from: int) -> tuple[slice, slice]:
    """Among all trials, and among the network's. More share a large W, or a small step's set-up."""
    own = first % per_network
    size = min(16 if 16 < n_from <= 384 else 64, stop - first, per_network - own)
    return slice(first, first + size), slice(own, own + size)


@inner
def _open(rows: np.ndarray, trials: Any, constants: np.ndarray) -> np.ndarray:
    """A copy of these trials' rows, padded to whole panels."""
    block = aligned(rows.dtype, len(rows), trials.stop - trials.start, constants.shape[1])
    for row in range(len(rows)):
        for trial in range(block.shape[1]):
            for unit in range(rows.shape[2]):
                block[row, trial, unit] = rows[row, trials.start + trial, unit]
    return block


@leaf
def _close(block: np.ndarray, rows: np.ndarray, trials: Any) -> None:
    for row in range(len(rows)):
        for trial in range(block.shape[1]):
            for unit in range(rows.shape[2]):
                rows[row, trials.start + trial, unit] = block[row, trial, unit]


@inner
def _tile(constants: np.ndarray, trials: Any) -> np.ndarray:
    n_rows, width = constants.shape
    spread = aligned(constants.dtype, n_rows, trials.stop - trials.start, width)
    for row in range(n_rows):
        for trial in range(spread.shape[1]):
            for unit in range(width):
                spread[row, trial, unit] = constants[row, unit]
    return spread.reshape(n_rows, -1)


@leaf
def _clear(values: np.ndarray) -> None:
    for entry in range(len(values)):
        values[entry] = 0


@leaf
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    for entry in range(out.size):
        out.flat[entry] = source.flat[entry]


@leaf
def _repeat(values: np.ndarray, out: np.ndarray) -> None:
    for line in range(len(values)):
        for trial in range(len(out)):
            out[trial, line] = values[line]


@leaf
def _listen(inputs: np.ndarray, step: int, out: np.ndarray) -> None:
    for line in range(inputs.shape[2]):
        for trial in range(len(out)):
            out[trial, line] = inputs[trial, step, line]
    for trial in range(len(out)):
        out[trial, inputs.shape[2]] = 1


@leaf
def _add_step(source: np.ndarray, step: int, out: np.ndarray) -> None:
    for trial in range(len(out)):
        for unit in range(source.shape[2]):
            out[trial, unit] += source[trial, step, unit]


@leaf
def _put_step(source: np.ndarray, out: np.ndarray, step: int) -> None:
    for trial in range(len(source)):
        for unit in range(out.shape[2]):
            out[trial, step, unit] = source[trial, unit]
