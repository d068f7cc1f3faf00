"""Timing that holds up on a shared machine: contenders take turns, and the median counts."""

import statistics
import time
from collections.abc import Callable


def race(rounds: int = 5, **contenders: Callable[[], object]) -> dict[str, float]:
    """Median seconds of each contender, after one untimed call that compiles and warms it."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, call in contenders.items():
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
