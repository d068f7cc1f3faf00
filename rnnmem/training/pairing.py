"""Making a model and a task fit each other, for gradient descent."""

import math
import warnings
from numbers import Real

import torch

from rnnmem.errors import RnnmemError
from rnnmem.models import RecurrentModel, TaskNetwork
from rnnmem.models.casting import is_built_in
from rnnmem.seeds import global_streams
from rnnmem.settings import Settings
from rnnmem.tasks.base import Task
from rnnmem.training.saving import rebuilt


def at_step_of(model: RecurrentModel, task: Task) -> Task:
    """A built-in task whose `dt` was left out takes the model's. Any other should agree with it."""
    dt = getattr(task, "dt", None)
    if not isinstance(dt, Real) or math.isclose(dt, model.dt):
        return task
    is_inherited = any(
        kind.__module__.startswith("rnnmem.") and "dt" in getattr(kind, "model_fields", ())
        for kind in type(task).__mro__
    )
    if not (is_inherited and isinstance(task, Settings)) or "dt" in task.model_fields_set:
        clash = f"The task has dt={dt:g}, and the model dt={model.dt:g} s"
        if is_built_in(task):
            raise RnnmemError(f"{clash}, so the task's times would be wrong. Give both the same.")
        warnings.warn(
            f"{clash}. If both are the step in seconds, give both the same.", stacklevel=3
        )
        return task
    warnings.warn(
        f"The task is trained at the model's dt={model.dt:g} s, and not its own {dt:g} s. To draw "
        f"such trials, use module.task, or give the task dt={model.dt:g}.",
        stacklevel=3,
    )
    return task.model_copy(update={"dt": model.dt})


def task_sizes(task: Task) -> tuple[int, int]:
    """Its numbers of inputs and of outputs."""
    with global_streams(0):
        shapes = [tuple(part.shape) for part in task.sample(2, torch.Generator())]
    if [len(shape) for shape in shapes] != [3, 3, 2] or len({shape[:2] for shape in shapes}) > 1:
        raise RnnmemError(
            "A task's sample must be inputs (trial, step, input), targets (trial, step, output) "
            f"and a mask (trial, step); received {shapes}."
        )
    return shapes[0][2], shapes[1][2]


def require_gradients(model: RecurrentModel) -> None:
    core = model.core if isinstance(model, TaskNetwork) else model
    if not core.is_differentiable:
        raise RnnmemError(
            f"BPTT cannot train {type(core).__name__}: its units jump between values, which gives "
            "no gradient. Train a graded model. Spiking pools are made from a trained logistic "
            "network, by experiment=zipser/spiking."
        )


def with_layers(
    model: RecurrentModel, task: Task, seed: int, always: bool = False
) -> RecurrentModel:
    """`model` in a new TaskNetwork, unless it is one, or has a readout that fits the task."""
    require_gradients(model)
    sizes = task_sizes(task)
    with torch.no_grad(), global_streams(0):
        activity = model.activity(model.initial_state(model.n_networks))
        own = model.n_inputs, model.output(activity).shape[-1]
    if isinstance(model, TaskNetwork):
        if own != sizes:
            raise RnnmemError(
                f"The task has {sizes[0]} inputs and {sizes[1]} outputs, but the network has "
                f"{own[0]} and {own[1]}. Choose another task, or start from a new network."
            )
        return model
    if own == sizes and not always and type(model).output is not RecurrentModel.output:
        return model
    if model.n_networks > 1:
        raise RnnmemError(
            "Input and readout layers serve one network. Set model.n_networks=1, and train one "
            "for each seed, as with -m seed=0,1."
        )
    if not model.training:  # as after `load`
        turn_gradients_on(model.train())
    elif _is_all_off(model):
        warnings.warn(
            "The model's gradients are off, so only the layers around it will learn. To train it "
            "too, call model.requires_grad_() first.",
            stacklevel=3,
        )
    return TaskNetwork(model, *sizes, seed=seed).to(activity)


def _is_all_off(model: RecurrentModel) -> bool:
    return {parameter.requires_grad for parameter in model.parameters()} == {False}


def turn_gradients_on(model: RecurrentModel) -> None:
    """If all are off, as after `load`: for the parameters that learn in a new such network."""
    if _is_all_off(model):
        for name, parameter in rebuilt(model).named_parameters():
            model.get_parameter(name).requires_grad_(parameter.requires_grad)
