"""The lowest accuracy that `bptt/task` reaches with its defaults, for each model and task."""

import argparse
import time
from tempfile import TemporaryDirectory
from typing import Any

import rnnmem

DALE = {"excitatory_fraction": 0.8}
MODELS: dict[str, dict[str, Any]] = {
    **{name: {"model": name} for name in ("rate", "gru", "lstm", "low_rank", "stp")},
    "stp_dale": {"model": "stp", "constraints": DALE},
}
TASKS = ["flip_flop", "delayed_cue", "delayed_match", "evidence"]


def measure(model: str, task: str, seed: int) -> tuple[float, float]:
    """The accuracy on fresh trials, and the seconds of processor time."""
    start = time.process_time()
    with TemporaryDirectory() as folder:
        result = rnnmem.run(
            "bptt/task",
            task=task,
            seed=seed,
            threads=1,
            out=f"{folder}/run",
            trainer={"enable_progress_bar": False},
            **MODELS[model],
        )
    return result.metrics["accuracy"], time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[0])
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    asked = parser.parse_args()
    print(f"| Model | {' | '.join(asked.tasks)} | Longest run |")
    print("|---" * (len(asked.tasks) + 2) + "|")
    for model in asked.models:
        runs = [[measure(model, task, seed) for seed in asked.seeds] for task in asked.tasks]
        lowest = " | ".join(f"{min(accuracy for accuracy, _ in own):.3f}" for own in runs)
        longest = max(seconds for own in runs for _, seconds in own)
        print(f"| {model} | {lowest} | {longest:.0f} s |", flush=True)
