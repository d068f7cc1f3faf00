from importlib import import_module

import pytest

from rnnmem.runs.config import experiments


@pytest.mark.parametrize("experiment", experiments())
def test_every_experiment_has_a_test_of_its_metrics(experiment):
    """That of `a/b` is `test_b` in `test_a.py`. It compares the whole file, so no key escapes."""
    family, name = experiment.split("/")
    assert hasattr(import_module(f"tests.metrics.test_{family}"), f"test_{name}")
