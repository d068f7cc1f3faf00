"""How many cores this process may use, and how many of them other programs leave free."""

import math
import os
from functools import cache
from pathlib import Path
from time import monotonic, process_time
from typing import NamedTuple

import psutil

WINDOW = 0.2  # s. The system counts a core's time in ticks of 10 ms.
TOLERATED = 0.3  # of a core, that others may take without costing us a thread


def usable_cores() -> int:
    """Those of its CPU affinity, within any quota of a container or a cluster job."""
    return max(1, math.ceil(min(len(_own_cores()), cpu_quota())))


def _own_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


@cache
def cpu_quota(
    groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> float:
    """In cores: the lowest of this process's control groups and of those above them."""
    quotas = [math.inf]
    for line in _text(groups).splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 has a tree for each set of controllers. A container sees its group as the root.
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        for group in (own := Path(name.lstrip("/")), *own.parents):
            words = " ".join(_text(root / controllers / group / file) for file in files).split()
            if len(words) == 2 and all(word.isdigit() for word in words):  # not "max" or -1
                quotas.append(int(words[0]) / int(words[1]))
    return min(quotas)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


class Reading(NamedTuple):
    """Running totals in seconds."""

    clock: float
    ours: float
    busy: list[float]  # for each core, with any program


def read_clocks() -> Reading:
    try:
        cores = psutil.cpu_times(percpu=True)
    except OSError:
        cores = []
    # Linux counts guests twice, and "steal" is time in which this whole machine had to wait.
    unused = ("idle", "iowait", "steal", "guest", "guest_nice")
    busy = [sum(times) - sum(getattr(times, name, 0) for name in unused) for times in cores]
    return Reading(monotonic(), process_time(), busy)


class Load:
    """What other programs have lately taken of this process's cores."""

    def __init__(self) -> None:
        self._last, self._taken = read_clocks(), 0.0

    def free_cores(self) -> int:
        cores, last = _own_cores(), self._last
        if monotonic() - last.clock >= WINDOW:
            self._last = now = read_clocks()
            pairs = enumerate(zip(last.busy, now.busy, strict=False))
            busy = sum(after - before for core, (before, after) in pairs if core in cores)
            self._taken = max(0, busy - (now.ours - last.ours)) / (now.clock - last.clock)
        return max(1, min(usable_cores(), math.floor(len(cores) - self._taken + TOLERATED)))
