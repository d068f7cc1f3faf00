"""The distribution of a layer's mean, carried down a chain (Toyoizumi 2012, Figures 3 and 4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from rnnmem.analysis.chains import Unit, conditional_mean, conditional_variance
from rnnmem.errors import RnnmemError

# Reliability can rise over the first layers, as they clean up a weak input, before it falls.
EARLY_LAYERS = 32
N_BINS, N_INPUTS = 601, 301


class Lifetime(NamedTuple):
    layer_size: int
    lifetime: int
    p_correct: float


def binomial_step(layer_size: int, noise: float, means: np.ndarray | None = None) -> np.ndarray:
    """Eq. 2.14 for sign units, as (mean before, active units after).

    By default the means before are those of a layer of the same size, from none active to all.
    """
    counts = np.arange(layer_size + 1)
    means = (2 * counts - layer_size) / layer_size if means is None else means
    active = special.ndtr(means / max(noise, 1e-12))[:, None]
    return stats.binom.pmf(counts, layer_size, active)


def _is_correct(distribution: np.ndarray) -> float:
    """More than half of the units are active. A tie is an error."""
    return float(distribution[(len(distribution) + 1) // 2 :].sum())


def p_correct(layer_size: int, n_layers: int, noise: float, signal: float) -> float:
    """The exact chance that the last layer's mean has the sign of a positive input."""
    first = binomial_step(layer_size, noise, np.array([signal]))[0]
    return _is_correct(
        first @ np.linalg.matrix_power(binomial_step(layer_size, noise), n_layers - 1)
    )


def _last_reliable(
    layer_size: int, most_layers: int, noise: float, signal: float, criterion: float
) -> Lifetime:
    step = binomial_step(layer_size, noise)
    state = binomial_step(layer_size, noise, np.array([signal]))[0]
    found = Lifetime(layer_size, 0, np.nan)
    for layer in range(1, min(EARLY_LAYERS, most_layers) + 1):
        state = state @ step if layer > 1 else state
        if _is_correct(state) >= criterion:
            found = Lifetime(layer_size, layer, _is_correct(state))
    if found.lifetime < EARLY_LAYERS:
        return found

    # From here it only falls: gallop by squaring the matrix, then bisect with the same powers.
    layer, powers = found.lifetime, [step]
    while layer + 2 ** len(powers) <= most_layers and _is_correct(state @ powers[-1]) >= criterion:
        square = powers[-1] @ powers[-1]
        powers.append(square / square.sum(axis=1, keepdims=True))  # rounding would compound
    for exponent, power in reversed(list(enumerate(powers))):
        if layer + 2**exponent <= most_layers and _is_correct(state @ power) >= criterion:
            layer, state = layer + 2**exponent, state @ power
    return Lifetime(layer_size, layer, _is_correct(state))


def lifetime(
    n_neurons: int, noise: float, signal: float, criterion: float = 0.9, max_layer_size: int = 400
) -> Lifetime:
    """The longest chain of sign units whose last layer is right with probability `criterion`.

    It is the best over all layer sizes up to the maximum; of equals, the smallest. If none is
    reliable, the size and the lifetime are 0.
    """
    if n_neurons < 1 or noise < 0 or signal <= 0 or not 0.5 < criterion < 1:
        raise RnnmemError(
            "A lifetime needs at least one neuron, noise of 0 or more, a positive input, and a "
            f"criterion between 0.5 and 1; got {n_neurons}, {noise}, {signal} and {criterion}."
        )
    best = Lifetime(0, 0, np.nan)
    for size in range(1, min(max_layer_size, n_neurons) + 1):
        if n_neurons // size <= best.lifetime:
            break
        found = _last_reliable(size, n_neurons // size, noise, signal, criterion)
        best = found if found.lifetime > best.lifetime else best
    return best


def require_resolved(noise: float, layer_size: int) -> None:
    """Bins wider than the noise of a layer's mean would round that noise away."""
    if noise / layer_size**0.5 < (least := 3 / (N_BINS - 1)):
        raise RnnmemError(
            f"A noise of {noise:g} is too low to resolve in layers of {layer_size} units. Raise it "
            f"to {least * layer_size**0.5:.2g} or more, or use shorter chains."
        )


class _Bins:
    """Layer means in 601 bins, under the Gaussian of eq. 2.3, for a Gaussian input."""

    def __init__(self, unit: Unit, input_sd: float) -> None:
        inputs, centres = np.linspace(-5, 5, N_INPUTS), np.linspace(-1, 1, N_BINS)
        self.noise = unit.noise
        self.prior = special.softmax(-(inputs**2) / 2)
        self.edges = np.concatenate([[-np.inf], (centres[1:] + centres[:-1]) / 2, [np.inf]])
        self.from_input, self.from_layer = (
            (conditional_mean(unit, means)[:, None], conditional_variance(unit, means)[:, None])
            for means in (inputs * input_sd, centres)
        )

    def step(self, size: int, is_first: bool = False) -> np.ndarray:
        require_resolved(self.noise, size)
        mean, variance = self.from_input if is_first else self.from_layer
        sd = np.sqrt(variance / size).clip(min=1e-12)
        return _flushed(np.diff(special.ndtr((self.edges - mean) / sd)))

    def bits(self, given_input: np.ndarray) -> float:
        entropy = special.entr(self.prior @ given_input).sum()
        return float(
            max(entropy - self.prior @ special.entr(given_input).sum(axis=1), 0) / np.log(2)
        )


def _flushed(probabilities: np.ndarray) -> np.ndarray:
    """Products of smaller ones would be denormal numbers, which are slow."""
    return np.where(probabilities < 1e-100, 0, probabilities)


def information(unit: Unit, layer_sizes: Sequence[int], input_sd: float) -> np.ndarray:
    """Bits between a Gaussian input and each layer's mean. The bins limit it to about 7."""
    bins = _Bins(unit, input_sd)
    given_input = bins.step(layer_sizes[0], is_first=True)
    bits = [bins.bits(given_input)]
    for size in layer_sizes[1:]:
        given_input = _flushed(given_input @ bins.step(size))
        bits.append(bins.bits(given_input))
    return np.array(bits)


def uniform_information(unit: Unit, layer_size: int, n_layers: int, input_sd: float) -> float:
    """The same for the last of equal layers, by repeated squaring."""
    bins = _Bins(unit, input_sd)
    given_input, power = bins.step(layer_size, is_first=True), bins.step(layer_size)
    for place, bit in enumerate(reversed(f"{n_layers - 1:b}")):
        power = _flushed(power @ power) if place else power
        given_input = _flushed(given_input @ power) if bit == "1" else given_input
    return bins.bits(given_input)
