"""The depression network under a constant stimulus, keeping only its last state and mean rate.

Trials are the vector lanes. A tile of them stays in the first-level cache for the whole run, and
tiles are independent, so threads meet only at the end.
"""

from functools import partial

import numpy as np

from rnnmem.kernels.cells import WORK
from rnnmem.kernels.compiling import inner, inner_fused, kernel
from rnnmem.kernels.elementary import logistic
from rnnmem.kernels.noise import add_noise
from rnnmem.kernels.panels import aligned_zeros
from rnnmem.kernels.threads import share
from rnnmem.kernels.vectors import HAS_AVX512, accumulator

LANE_BYTES = 64
# Rows whose sums are formed together: as many as the registers hold. Both are even.
ROWS = 8 if HAS_AVX512 else 6
RATE, DEPRESSION, GATING, STIMULUS, SUMMED_RATE, INPUT = range(6)

_accumulate = accumulator(ROWS, LANE_BYTES)


def hold(
    weights: np.ndarray,
    cells: np.ndarray,
    state: tuple[np.ndarray, ...],
    stimulus: np.ndarray,
    onsets: np.ndarray,
    n_steps: int,
    noise: float,
    keys: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Returns the mean rate, and then the last state. All are (trial, unit), like `stimulus`.

    `weights` is (network, post, pre), and `cells` has the constants of `_advance` for the
    excitatory units and for the last one. Each trial has an onset step and two uint32 `keys`.
    """
    n_networks, n_units, dtype = len(weights), weights.shape[1], weights.dtype
    n_trials, lanes = len(stimulus) // n_networks, LANE_BYTES // dtype.itemsize
    per_network, n_rows = -(-n_trials // lanes), -(-n_units // ROWS) * ROWS

    def tiled(values: np.ndarray) -> np.ndarray:
        """(trial, column) as (tile, column, lane), with no tile shared between networks."""
        padded = np.zeros((n_networks, per_network * lanes, values.shape[1]), values.dtype)
        padded[:, :n_trials] = values.reshape(n_networks, n_trials, -1)
        return np.ascontiguousarray(padded.reshape(-1, lanes, values.shape[1]).swapaxes(1, 2))

    def untiled(part: int) -> np.ndarray:
        padded = tiles[:, part, :n_units].swapaxes(1, 2).reshape(n_networks, -1, n_units)
        return np.ascontiguousarray(padded[:, :n_trials]).reshape(-1, n_units)

    tiles = aligned_zeros((n_networks * per_network, 6, n_rows, lanes), dtype)
    for part, values in enumerate((*state, stimulus)):
        tiles[:, part, :n_units] = tiled(values)
    padded_weights = np.zeros((n_networks, n_rows, n_units), dtype)
    padded_weights[:, :n_units] = weights
    onsets = tiled(onsets.astype(np.int32)[:, None])
    given = (tiles, padded_weights, cells, onsets, tiled(keys), n_steps, dtype.type(noise))
    share(partial(_run_tiles, *given), len(tiles), tiles[:, 0].size * n_steps * (n_units + WORK))
    return untiled(SUMMED_RATE) / n_steps, untiled(RATE), untiled(DEPRESSION), untiled(GATING)


@partial(kernel, nogil=True)
def _run_tiles(
    tiles: np.ndarray,
    weights: np.ndarray,
    cells: np.ndarray,
    onsets: np.ndarray,
    keys: np.ndarray,
    n_steps: int,
    noise: float,
    first: int,
    stop: int,
) -> None:
    for tile in range(first, stop):
        _run_tile(tiles, tile, weights, cells, onsets, keys, n_steps, noise)


@inner
def _run_tile(
    tiles: np.ndarray,
    index: int,
    weights: np.ndarray,
    cells: np.ndarray,
    onsets: np.ndarray,
    keys: np.ndarray,
    n_steps: int,
    noise: float,
) -> None:
    tile, own_weights = tiles[index], weights[index * len(weights) // len(tiles)]
    n_rows, lanes = tile.shape[1:]
    last = (own_weights.shape[1] - 1) * lanes
    flat, panels = tile.reshape(6, n_rows * lanes), tile.reshape(6, n_rows, 1, lanes)
    total, gating = panels[INPUT], panels[GATING]
    # Each lane's values are repeated for every unit, so that all loops below run over one axis.
    starts = np.empty(n_rows * lanes, np.int32)
    streams = np.empty((3, n_rows * lanes // 2), np.uint32)
    for entry in range(len(starts)):
        starts[entry] = onsets[index, 0, entry % lanes]
    for entry in range(streams.shape[1]):
        streams[0, entry] = keys[index, 0, entry % lanes]
        streams[1, entry] = keys[index, 1, entry % lanes]
        streams[2, entry] = entry // lanes
    for step in range(n_steps):
        _stimulate(flat[INPUT], flat[STIMULUS], starts, np.int32(step))
        if noise:
            add_noise(flat[INPUT], streams, np.uint32(step), noise)
        for row in range(0, n_rows, ROWS):
            _accumulate(total, own_weights, gating, row, 0)
        _advance(flat, np.intp(0), last, cells[0])
        _advance(flat, last, last + lanes, cells[1])


@inner
def _stimulate(total: np.ndarray, stimulus: np.ndarray, starts: np.ndarray, step: int) -> None:
    for entry in range(len(total)):
        total[entry] = stimulus[entry] * total.dtype.type(step >= starts[entry])


@inner_fused
def _advance(flat: np.ndarray, first: int, stop: int, cell: np.ndarray) -> None:
    max_rate, threshold, steepness, leak = cell[0], cell[1], cell[2], cell[3]
    release, depletion, recovery, decay = cell[4], cell[5], cell[6], cell[7]
    rates, depressions = flat[RATE, first:stop], flat[DEPRESSION, first:stop]
    gatings, totals, sums = (
        flat[GATING, first:stop],
        flat[INPUT, first:stop],
        flat[SUMMED_RATE, first:stop],
    )
    one = flat.dtype.type(1)
    for entry in range(len(rates)):
        rate, depression, gating = rates[entry], depressions[entry], gatings[entry]
        used = rate * depression
        rate += leak * (max_rate * logistic((totals[entry] - threshold) * steepness) - rate)
        rates[entry] = rate
        sums[entry] += rate
        depressions[entry] = depression + recovery * (one - depression) - depletion * used
        gatings[entry] = gating - decay * gating + release * used * (one - gating)
