"""What a run that trains nothing costs, beyond importing PyTorch and Lightning (Linux).

    python benchmarks/start_up.py [ROUNDS] [ANOTHER_CHECKOUT]

Times are CPU seconds on one thread. The command tunes Python's garbage collector, which speeds up
the import too, so its share is also given against an import that is tuned alike.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _timing import verdict

TARGET = 0.26  # of the plain import
IMPORT = "import torch, lightning"
TUNING = "import atexit, gc; gc.disable(); atexit.register(gc.freeze)"
EMPTY, FIT = "trainer.max_epochs=0", "experiment=pinning/fit data.dt=0.02 data.axes=time,unit"
RUNS = {
    "pinning/sequence": f"experiment=pinning/sequence {EMPTY}",
    "pinning/fit": f"{FIT} data.path=rates.npy {EMPTY}",
    "bptt/task": f"experiment=bptt/task {EMPTY}",
}
REFUSALS = {"a missing file": f"{FIT} data.path=typo.npy"}


def cpu_seconds(arguments: list[str], checkout: Path, folder: str, fails: bool = False) -> float:
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if bool(status) != fails:
        sys.exit(f"Unexpected exit status of: {' '.join(arguments)}")
    return usage.ru_utime + usage.ru_stime


def main(rounds: int, checkouts: list[Path]) -> None:
    rows: list[dict[object, float]] = []
    with TemporaryDirectory() as folder:
        times, peaks = np.arange(0, 2, 0.02), np.linspace(0, 2, 40)
        np.save(Path(folder, "rates.npy"), np.exp(-((times[:, None] - peaks) ** 2) / 0.05))
        for _ in range(rounds):  # contenders take turns, and the median drops a first compilation
            row: dict[object, float] = {
                "plain": cpu_seconds(["-c", IMPORT], checkouts[0], folder),
                "tuned": cpu_seconds(["-c", f"{TUNING}; {IMPORT}"], checkouts[0], folder),
            }
            for name, overrides in (RUNS | REFUSALS).items():
                for checkout in checkouts:
                    arguments = ["-m", "rnnmem", *overrides.split()]
                    row[checkout, name] = cpu_seconds(arguments, checkout, folder, name in REFUSALS)
            rows.append(row)
    seconds = {key: statistics.median(row[key] for row in rows) for key in rows[0]}
    plain, tuned = seconds["plain"], seconds["tuned"]
    print(f"Import: {plain:.1f} s; tuned alike, {tuned:.1f} s. Ratios are to the former.")
    for checkout in checkouts:
        print(checkout)
        for name in RUNS:
            whole = seconds[checkout, name]
            share = (whole - plain) / plain
            print(
                f"  {name:<18}{whole:5.1f} s; own share {share:.2f} ({verdict(share <= TARGET)}), "
                f"or {(whole - tuned) / plain:.2f} beyond the tuned import"
            )
        for name in REFUSALS:
            whole = seconds[checkout, name]
            print(f"  {name:<18}{whole:5.1f} s; refused in {whole / plain:.2f}")


if __name__ == "__main__":
    others = [Path(name).resolve() for name in sys.argv[2:]]
    main(int(sys.argv[1]) if sys.argv[1:] else 5, [Path(__file__).resolve().parents[1], *others])
