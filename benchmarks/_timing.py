"""Timing that holds up on a shared machine: contenders take turns, and the median counts."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

# The real recordings, which are not part of the project.
DATA = Path(os.environ.get("RNNMEM_DATA", Path(__file__).parents[2] / "shared/data"))


def race(
    rounds: int = 5, warm_up: bool = True, **contenders: Callable[[], object]
) -> dict[str, float]:
    """Median seconds of each contender, after one untimed call that compiles and warms it."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + warm_up):
        for name, call in contenders.items():
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[warm_up:]) for name, times in seconds.items()}


def measure_command(*overrides: str) -> tuple[float, float]:
    """Seconds and peak gigabytes of one `rnnmem` command, in a process of its own (Linux)."""
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "rnnmem", *overrides]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The run failed.")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
