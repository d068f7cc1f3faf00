"""When PINning ends, if the number of passes is left open."""

from rnnmem.tasks.trials import INPUT_DT

# At GOOD_ENOUGH, when PATIENCE passes have gained less than MIN_GAIN, or after MOST_PASSES.
GOOD_ENOUGH, MIN_GAIN, PATIENCE, MOST_PASSES = 0.98, 0.002, 8, 40
# A long recording at its own time scale is learnt within a few passes, and then only creeps up.
LONG_SAMPLES, LONG_MIN_GAIN, LONG_PATIENCE = 1000, 0.01, 2


def has_settled(history: list[dict[str, float]], n_times: int, input_dt: float) -> bool:
    """`history` has the scores of the start, and of each scored pass over `n_times` samples."""
    if not (passes := history[1:]):
        return False
    is_long = input_dt > INPUT_DT and n_times >= LONG_SAMPLES
    gain, patience = (LONG_MIN_GAIN, LONG_PATIENCE) if is_long else (MIN_GAIN, PATIENCE)
    best = max(row["pvar"] for row in passes)
    earlier = [row["pvar"] for row in passes if row["epoch"] <= passes[-1]["epoch"] - patience]
    return best >= GOOD_ENOUGH or (bool(earlier) and best < max(earlier) + gain)
