from typing import Any

import numpy as np
import torch

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import ModelSettings, Run, RunContext
from rnnmem.experiments.gradients import final_scores, train_by_bptt
from rnnmem.models import TaskNetwork
from rnnmem.models.constraints import ConstraintSettings
from rnnmem.plots.tasks import example_trials
from rnnmem.runs.result import Number, Plot, Result
from rnnmem.seeds import torch_generator
from rnnmem.tasks import Batch, ChoiceTask, Task
from rnnmem.tasks.base import TASKS
from rnnmem.training.gradients import GradientSettings, draw
from rnnmem.training.settings import TrainerSettings

MEANINGS = {"accuracy": "Correct on fresh trials", "rms_error": "RMS error on fresh trials"}


def experiment(
    run: Run,
    model: ModelSettings,
    task: dict[str, Any],
    constraints: ConstraintSettings,
    learning: GradientSettings,
    trainer: TrainerSettings,
) -> Result:
    network, problem = _build(run, model, task)
    network.set_constraints(**dict(constraints), balance=not run.origin)
    if not any(parameter.requires_grad for parameter in network.parameters()):
        raise RnnmemError("Everything is frozen. Take a layer out of constraints.frozen.")
    result = train_by_bptt(run, network, problem, learning, trainer)
    scores = final_scores(run, network, problem, learning).drop(columns=["network", "seed"]).iloc[0]
    batch = draw(network, problem, 3, run.seed, "example")
    activity = network(batch.inputs, generator=torch_generator(run.seed, "example noise"))[0]
    outputs = network.output(activity)
    outputs = outputs.softmax(dim=2) if isinstance(problem, ChoiceTask) else outputs
    examples = {**batch._asdict(), "activity": activity, "outputs": outputs}
    result.model = network
    result.numbers[:0] = [
        Number(name, value, MEANINGS.get(name, "The task's own score"))
        for name, value in scores.items()
    ]
    result.arrays = {
        name: tensor.numpy() for name, tensor in (network.state_dict() | examples).items()
    }
    targets = np.where(batch.mask[..., None] > 0, batch.targets, np.nan)
    figure = example_trials(
        network.dt, batch.inputs.numpy(), activity.numpy(), outputs.numpy(), targets
    )
    result.plots.append(
        Plot("trials", figure, "Three fresh trials. Thick lines are the targets, where they count.")
    )
    if constraints.excitatory_fraction is not None and activity.min() < 0:
        result.warnings.append(
            "The weights obey Dale's law, but these units have negative rates, so their effects "
            "do not. Use model=stp, or model.nonlinearity=logistic."
        )
    return result


def _build(run: RunContext, model: ModelSettings, task: dict[str, Any]) -> tuple[TaskNetwork, Task]:
    built = run.build_model(model)
    core = built.core if isinstance(built, TaskNetwork) else built
    if not core.is_differentiable:
        raise RnnmemError(
            f"BPTT cannot train {type(core).__name__}: its units jump between values, which gives "
            "no gradient. Train a graded model. Spiking pools are made from a trained logistic "
            "network, by experiment=zipser/spiking."
        )
    if core.n_networks > 1:
        raise RnnmemError(
            "bptt/task trains one network. Set model.n_networks=1, and use -m seed=0,1."
        )
    if task.get("name") not in TASKS.classes and "eps" in task:
        raise RnnmemError(
            f"task={task['name']} is for PINning. Choose from {', '.join(TASKS.classes)}."
        )
    problem = TASKS.build(offered={"dt": core.dt}, **task)
    sizes = _sizes(problem.sample(2, torch.Generator()))
    if not isinstance(built, TaskNetwork):
        return TaskNetwork(core, *sizes, seed=run.seed).to(core.initial_state(1)[0].dtype), problem
    if sizes != (built.n_inputs, built.n_outputs):
        raise RnnmemError(
            f"The task has {sizes[0]} inputs and {sizes[1]} outputs, but the checkpoint's network "
            f"has {built.n_inputs} and {built.n_outputs}. Choose another task, or start without "
            "init_from."
        )
    return built, problem


def _sizes(batch: Batch) -> tuple[int, int]:
    shapes = [tuple(part.shape) for part in batch]
    if [len(shape) for shape in shapes] != [3, 3, 2] or len({shape[:2] for shape in shapes}) > 1:
        raise RnnmemError(
            "A task's sample must be inputs (trial, step, input), targets (trial, step, output) "
            f"and a mask (trial, step); received {shapes}."
        )
    return shapes[0][2], shapes[1][2]
