"""Whole commands on two cores: alone, two at once, and beside a busy loop (Linux).

Arguments choose among the runs, as in `ROUNDS=2 python benchmarks/shared_machine.py BPTT`.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from _timing import measure_command, race, verdict

RUNS = {
    "PINning": ("experiment=pinning/sequence", "trainer.max_epochs=20"),
    "BPTT": ("experiment=bptt/task",),
    "attractor": ("experiment=attractor/two_choice", "model.noise=0.002"),
    "synfire": ("experiment=chain/synfire",),
}


def two_at_once(*overrides: str) -> None:
    with ThreadPoolExecutor() as pool:
        for run in [pool.submit(measure_command, *overrides) for _ in range(2)]:
            run.result()


def beside_a_loop(*overrides: str) -> None:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as loop:
        try:
            measure_command(*overrides)
        finally:
            loop.kill()


def compare(name: str, *overrides: str) -> None:
    measure_command(*overrides)  # compiles, if need be
    seconds = race(
        int(os.environ.get("ROUNDS", 3)),
        warm_up=False,
        single=partial(measure_command, *overrides, "threads=1"),
        alone=partial(measure_command, *overrides),
        two=partial(two_at_once, *overrides),
        loop=partial(beside_a_loop, *overrides),
    )
    alone, two, loop = (seconds[key] / seconds["single"] for key in ("alone", "two", "loop"))
    print(
        f"{name}: {seconds['single']:.1f} s with threads=1. Over that, alone {alone:.2f}x, two at "
        f"once {two:.2f}x, beside a busy loop {loop:.2f}x (1.3x: {verdict(max(two, loop) <= 1.3)})",
        flush=True,
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    for name in sys.argv[1:] or RUNS:
        compare(name, *RUNS[name])
