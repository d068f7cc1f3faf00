"""A claim, its test, and its row of the table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

TOLERANCE = 0.1  # one for all of the papers' numbers, so that none is fitted to its result


@dataclass(frozen=True)
class Bounds:
    """Both ends are excluded, so that "more than" is not met by a tie. NaN is never within."""

    low: float = -math.inf
    high: float = math.inf

    def hold(self, values: np.ndarray) -> np.ndarray:
        return (self.low < values) & (values < self.high)

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"> {_show(self.low)}"
        if math.isinf(self.low):
            return f"< {_show(self.high)}"
        return f"{_show(self.low)} to {_show(self.high)}"


def above(value: float) -> Bounds:
    return Bounds(low=value)


def below(value: float) -> Bounds:
    return Bounds(high=value)


def near(value: float) -> Bounds:
    margin = TOLERANCE * abs(value) * (1 + 1e-9)  # exactly 10% off is still near
    return Bounds(value - margin, value + margin)


def reaches(score: float) -> Bounds:
    """For a score, where doing better than the paper is no failure."""
    return above(near(score).low)


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    bounds: Bounds
    values: ArrayLike  # one for each seed, network or exact case
    is_tuned: bool = False  # we chose settings to get this result, so the tally leaves it out

    @property
    def measured(self) -> np.ndarray:
        return np.asarray(self.values, dtype=float).ravel()

    @property
    def n_passed(self) -> int:
        return int(self.bounds.hold(self.measured).sum())

    @property
    def verdict(self) -> str:
        if not len(self.measured):
            raise ValueError(f"Nothing was measured for: {self.text}")
        share = self.n_passed / len(self.measured)
        return "yes" if share >= 0.8 else "partly" if share > 0.5 else "no"

    @property
    def spread(self) -> str:
        known = self.measured[~np.isnan(self.measured)]
        if not len(known):
            return "undefined"
        median, low, high = (_show(value) for value in np.percentile(known, [50, 0, 100]))
        text = median if low == high else f"{median} ({low} to {high})"
        n_undefined = len(self.measured) - len(known)
        return f"{text}; {n_undefined} undefined" if n_undefined else text


def as_markdown(papers: dict[str, list[Claim]]) -> str:
    rows = [["Claim", "Paper", "rnnmem", "Test", "Passed", "Reproduced"], ["---"] * 6]
    for title, claims in papers.items():
        rows.append([f"**{title}**", *[""] * 5])
        rows += [
            [
                f"{claim.text} ‡" if claim.is_tuned else claim.text,
                claim.paper,
                claim.spread,
                str(claim.bounds),
                f"{claim.n_passed} of {len(claim.measured)}",
                claim.verdict if claim.verdict == "yes" else f"**{claim.verdict}**",
            ]
            for claim in claims
        ]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    tally = _tally(claim for claims in papers.values() for claim in claims)
    return "\n".join([tally, "", *lines, ""])


def _tally(claims: Iterable[Claim]) -> str:
    verdicts = [claim.verdict for claim in claims if not claim.is_tuned]
    yes, partly, no = (verdicts.count(verdict) for verdict in ("yes", "partly", "no"))
    return f"Of {len(verdicts)} claims, {yes} reproduce, {partly} do in part, and {no} do not."


def _show(value: float) -> str:
    return f"{value:.3g}"
