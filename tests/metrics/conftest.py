import inspect
import pkgutil
from importlib import import_module

import pytest
import torch
from matplotlib.figure import Figure

import rnnmem.plots
from tests.metrics.common import logistic_checkpoint, numpy


@pytest.fixture(scope="session")
def plotters():
    names = [module.name for module in pkgutil.iter_modules(rnnmem.plots.__path__)]
    return [
        function
        for name in names
        for function in vars(import_module(f"rnnmem.plots.{name}")).values()
        if inspect.isfunction(function) and function.__annotations__.get("return") is Figure
    ]


@pytest.fixture(autouse=True)
def _no_figures(here, no_drawing, plotters, monkeypatch):
    """Even laying figures out would take most of the time. Experiments import them by name."""
    for function in plotters:
        monkeypatch.setattr(function, "__code__", (lambda *_, **__: Figure()).__code__)


@pytest.fixture
def spy(monkeypatch):
    """`spy(kind, name)` is a list that collects what each call of that method returns."""

    def watch(kind, name):
        method, returned = getattr(kind, name), []

        def watched(*arguments, **options):
            returned.append(method(*arguments, **options))
            return returned[-1]

        monkeypatch.setattr(kind, name, watched)
        return returned

    return watch


@pytest.fixture
def ensemble(reference_memory):
    """The checkpoint of six memory networks that differ in their errors and their attractors."""
    reference, shipped = reference_memory[0], rnnmem.load("zipser")
    members = [own.member(0) for own in (shipped, reference, shipped, shipped, shipped, shipped)]
    members[2].input_weights.zero_()  # responds to nothing
    members[3].bias[4:] += torch.tensor(
        [0.1, -0.105, 0.04]
    )  # meets the criterion with one attractor
    members[4].weights.mul_(1.03)  # misses it with two
    members[5].weights.mul_(0.995)
    names = ("weights", "input_weights", "bias")
    return logistic_checkpoint(*([numpy(getattr(own, name)) for own in members] for name in names))
