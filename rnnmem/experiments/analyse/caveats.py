"""What must be said beside any analysis of a network that was fitted to a recording."""

from rnnmem.runs.result import Result
from rnnmem.training.checkpoints import Checkpoint


def add_caveats(result: Result, saved: Checkpoint, subject: str) -> None:
    if "units" not in saved.recording:
        return
    result.summary.append(
        f"{subject} of a network fitted to a recording are predictions, which the fit's score "
        "does not test."
    )
    if saved.recording.get("beats_baselines") is False:
        result.warnings.insert(
            0,
            "This network did not beat the simple predictors on held-out data, so the recording "
            "gives no evidence for these results.",
        )
