"""Sorting neurons by their responses in a delay task, as Zipser et al. 1993 did."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from rnnmem.errors import RnnmemError

# Stimulus and delay signs for one cue, in the order in which the paper writes a pair of them.
RESPONSES = ("+ 0", "+ -", "+ +", "- +", "- -")
NEAR_BASELINE = 0.1


def classify(first: ArrayLike, second: ArrayLike, alpha: float = 0.01) -> pd.DataFrame:
    """Classify each unit from its rates on the trials of two cues.

    Each cue's array is (trial, period, unit), where the periods are baseline, stimulus and delay.
    Returns a row for each unit, with its `role`, whether it is `differential`, and, if so, its
    `type` in the paper's Table 1. Effects count when a t test gives p < `alpha`.
    """
    cues = [np.asarray(rates, dtype=np.float64) for rates in (first, second)]
    shapes = [cue.shape for cue in cues]
    if any(len(s) != 3 or s[0] < 2 or s[1] != 3 for s in shapes) or shapes[0][2] != shapes[1][2]:
        raise RnnmemError(
            "Expected two arrays (trial, 3, unit) of baseline, stimulus and delay rates, with at "
            f"least 2 trials and the same units; received {shapes[0]} and {shapes[1]}."
        )
    if not all(np.isfinite(cue).all() for cue in cues):
        raise RnnmemError("The rates hold NaN or inf. Leave those trials out.")
    rows = [_classify_unit([cue[..., unit] for cue in cues], alpha) for unit in range(shapes[0][2])]
    return pd.DataFrame(rows, columns=["role", "differential", "type"]).rename_axis("unit")


def _classify_unit(cues: Sequence[np.ndarray], alpha: float) -> tuple[str, bool, str]:
    def effect(one: np.ndarray, other: np.ndarray, paired: bool) -> float:
        """The difference of the means, or 0 where chance could explain it."""
        difference = float(one.mean() - other.mean())
        if not (np.ptp(one - other) if paired else np.ptp(one) + np.ptp(other)):
            return difference
        test = (
            stats.ttest_rel(one, other) if paired else stats.ttest_ind(one, other, equal_var=False)
        )
        return difference if test.pvalue < alpha else 0.0

    stimulus_gap, delay_gap = (effect(cues[0][:, i], cues[1][:, i], paired=False) for i in (1, 2))
    evoked = [effect(cue[:, 1], cue[:, 0], paired=True) for cue in cues]
    sustained = max(abs(delay_gap), *(abs(effect(c[:, 2], c[:, 0], paired=True)) for c in cues))
    # How far a stimulus drives the unit above both its baseline and the level that it then holds.
    burst = max(
        min(rise, effect(cue[:, 1], cue[:, 2], paired=True))
        for rise, cue in zip(evoked, cues, strict=True)
    )
    if sustained < max(map(abs, evoked)) / 4:
        role = "gating"
    elif sustained:
        role = "mixed" if burst > sustained / 2 else "storage"
    else:
        role = "unresponsive"
    differential = bool(stimulus_gap or delay_gap)
    return role, differential, _table_type(cues) if differential else ""


def _table_type(cues: Sequence[np.ndarray]) -> str:
    baseline = np.concatenate([cue[:, 0] for cue in cues]).mean()
    changes = np.array([cue[:, 1:].mean(axis=0) for cue in cues]) - baseline
    # The paper allows "0" in this one class alone.
    if (changes[:, 0] > 0).all() and (np.abs(changes[:, 1]) <= NEAR_BASELINE * abs(baseline)).all():
        return "+ 0/+ 0"
    signs = [" ".join("+" if change > 0 else "-" for change in cue) for cue in changes]
    return "/".join(sorted(signs, key=RESPONSES.index))
