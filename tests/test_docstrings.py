"""Every example in a docstring runs, and gives what it shows."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import rnnmem

PACKAGE = Path(rnnmem.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.usefixtures("here", "no_drawing")
@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    failed, attempted = doctest.testmod(import_module(name), optionflags=doctest.ELLIPSIS)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    "public",
    [
        *(rnnmem.fit, rnnmem.fit_dynamics, rnnmem.run, rnnmem.save, rnnmem.load),
        *(getattr(rnnmem.training, name) for name in rnnmem.training.__all__),
    ],
    ids=lambda public: public.__name__,
)
def test_every_argument_is_explained(public):
    assert ">>>" in public.__doc__
    for name in inspect.signature(public).parameters:
        assert f" {name}: " in public.__doc__
