import pytest

from rnnmem.training.settling import has_settled

CREEPING = [-9, 0.5, 0.9, 0.87, 0.92, 0.924, 0.926] + [0.927] * 20


@pytest.mark.parametrize(
    ("n_times", "input_dt", "passes"), [(1000, 0.5, 6), (999, 0.5, 14), (5000, 0.01, 14)]
)
def test_only_a_long_recording_at_its_own_time_scale_ends_early(n_times, input_dt, passes):
    history = [{"epoch": epoch, "pvar": score} for epoch, score in enumerate(CREEPING)]
    ends = [n for n in range(len(history)) if has_settled(history[: n + 1], n_times, input_dt)]
    assert ends[0] == passes
