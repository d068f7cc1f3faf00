"""How well spike trains reproduce the pulses that drove them (Toyoizumi 2012, section 2.4)."""

import numpy as np
from scipy import fft

BIN, KERNEL_SD, LONGEST_SHIFT = 0.001, 0.01, 0.25  # s


def binned(times: np.ndarray, groups: np.ndarray, n_groups: int, duration: float) -> np.ndarray:
    """Counts, (group, bin)."""
    n_bins = int(np.ceil(duration / BIN)) + 1
    places = groups * n_bins + np.rint(times / BIN).astype(np.int64)
    return np.bincount(places, minlength=n_groups * n_bins).reshape(n_groups, n_bins)


def best_overlap(
    pulses: np.ndarray, spikes: np.ndarray, longest_shift: float = LONGEST_SHIFT
) -> tuple[np.ndarray, np.ndarray]:
    """The overlap of each layer, and its delay: the shift that gives the best mean over chains.

    `pulses` is (version, chain, bin), `spikes` (layer, chain, bin), and both results are (version,
    layer). The overlap is <S1, S2> over the root of <S1, S1> <S2, S2>, with a Gaussian of 10 ms
    in the inner product, and 0 for an empty train.
    """
    n_shifts = round(longest_shift / BIN) + 1
    length = fft.next_fast_len(pulses.shape[2] + 2 * n_shifts, real=True)
    kernel = np.exp(-2 * (np.pi * KERNEL_SD * fft.rfftfreq(length, BIN)) ** 2)

    def normalised(counts: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft(counts, length)
        power = fft.irfft(np.abs(spectrum) ** 2 * kernel, length)[..., :1]
        return spectrum / np.sqrt(np.where(power > 0, power, np.inf))

    templates = normalised(pulses).conj() * kernel / pulses.shape[1]
    products = [np.einsum("vcf,cf->vf", templates, normalised(layer)) for layer in spikes]
    by_shift = fft.irfft(np.stack(products, axis=1), length)[..., :n_shifts]
    best = by_shift.argmax(axis=2)
    # A best shift at the limit says only that the delay is longer.
    return by_shift.max(axis=2), np.where(best < n_shifts - 1, best * BIN, np.nan)


def shuffled(pulses: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each chain's pulses with their intervals reordered."""
    result = np.zeros_like(pulses)
    for own, counts in zip(result, pulses, strict=True):
        intervals = np.diff(np.repeat(np.arange(len(counts)), counts), prepend=0)
        np.add.at(own, np.cumsum(random.permutation(intervals)), 1)
    return result
