from pathlib import Path
from types import SimpleNamespace

import pytest

from rnnmem.errors import RnnmemError
from rnnmem.experiments.neurons import match_neurons


def saved(names):
    recording = {"units": list(names)} if names else {}
    return SimpleNamespace(path=Path("a.ckpt"), recording=recording, task={"n_targets": 3})


@pytest.mark.parametrize(
    ("old", "new", "places"),
    [("abc", "bca", [1, 2, 0]), ("012", "201", [2, 0, 1]), ("012", "012", [0, 1, 2])],
)
def test_neurons_are_found_by_name(old, new, places):
    found, warnings = match_neurons(saved(old), list(new))
    assert (found.tolist(), warnings) == (places, [])


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("", "cba", "holds no names"),
        ("012", "cba", "checkpoint only numbers"),
        ("cba", "012", "recording only numbers"),
        ("aab", "012", "recording only numbers"),
        ("aab", "aab", "names repeat (a)"),
    ],
)
def test_an_order_that_cannot_be_checked_is_kept_with_a_warning(old, new, reason):
    found, (warning,) = match_neurons(saved(old), list(new))
    assert found.tolist() == [0, 1, 2]
    assert reason in warning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("abc", "abd", r"recording \(1\): d\. Only in the checkpoint \(1\): c\."),
        ("abc", "ab", r"a.ckpt. Only in the checkpoint \(1\): c\."),
        ("aab", "aba", r"several neurons \(1\): a\."),
        ("", "ab", "has 2 neurons, but a.ckpt was fitted to 3"),
        ("012", "01", "has 2 neurons"),
    ],
)
def test_other_neurons_are_refused(old, new, message):
    with pytest.raises(RnnmemError, match=message):
        match_neurons(saved(old), list(new))
