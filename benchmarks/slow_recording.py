"""The default fit of 15 minutes of imaging at 2 Hz, against that of 2 s of ALM activity (Linux).

The recordings are not part of the project: RNNMEM_DATA names their folder. Arguments are seeds.
"""

import contextlib
import io
import json
import re
import resource
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from _timing import DATA, measure_command, verdict

import rnnmem

FISH, RATE = DATA.resolve() / "zebrafish-cilva/zf1.ca2", 2.1646
LICKS = sorted(DATA.resolve().glob("alm-delay-psth/*.jld"))
COMMANDS = {
    "zebrafish": [f"path={FISH}", "axes=unit,time", f"dt={1 / RATE}", f"smooth={2 / RATE}"],
    "ALM": [
        f"path=[{','.join(map(str, LICKS))}]",
        *("key=Pyr", "axes=time,unit", "dt=0.02", "window=[0,1.86]"),
    ],
}


def fit(name: str, seed: int) -> dict[str, float]:
    """The metrics of the whole command, and its seconds by the clock and on the processor."""
    data = [f"data.{setting}" for setting in COMMANDS[name]]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with TemporaryDirectory() as out:
        rest = [f"seed={seed}", f"out={out}", "trainer.enable_progress_bar=false"]
        clock = measure_command("experiment=pinning/fit", *data, *rest)[0]
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return {**json.loads(Path(out, "metrics.json").read_text()), "clock": clock, "cpu": cpu}


def announced_over_taken() -> float:
    """For two passes over a minute of the zebrafish in steps of 2 ms, on one thread."""
    recording = rnnmem.read_recording(FISH, axes="unit,time", dt=1 / RATE, window=(0, 60))
    settings = {"model": {"dt": 0.002}, "threads": 1, "progress": False}
    rnnmem.fit(recording.rates[:, :3], dt=recording.dt, max_epochs=1, **settings)  # warms up
    start, printed = time.process_time(), io.StringIO()
    with patch("rnnmem.experiments.waiting.LONG", 0), contextlib.redirect_stderr(printed):
        rnnmem.fit(recording, max_epochs=2, **settings)
    announced = float(re.findall(r"may take about (\S+) s", printed.getvalue())[0])
    return announced / (time.process_time() - start)


if __name__ == "__main__":
    if not (FISH.exists() and LICKS):
        print(f"Skipped: the recordings are not in {DATA}. Name their folder with RNNMEM_DATA.")
        sys.exit()
    # This comes first, since it also compiles the kernels.
    print(f"Announced time over the time taken: {announced_over_taken():.2f}")
    ratios, scores = [], []
    for seed in map(int, sys.argv[1:] or range(3)):
        fish, alm = fit("zebrafish", seed), fit("ALM", seed)
        ratios.append([fish[kind] / alm[kind] for kind in ("clock", "cpu")])
        scores.append(fish["pvar"])
        print(
            f"Seed {seed}: pVar {fish['pvar']:.3f} in {fish['n_epochs']} passes, "
            f"{fish['cpu']:.1f} s of CPU time; ALM {alm['pvar']:.3f} in {alm['cpu']:.1f} s"
        )
    clock, cpu = map(statistics.median, zip(*ratios, strict=True))
    print(f"Lowest pVar: {min(scores):.3f} (0.89: {verdict(min(scores) >= 0.89)})")
    print(f"Zebrafish over ALM: {clock:.2f} by the clock (1: {verdict(clock <= 1)}), {cpu:.2f} CPU")
