from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import torch
from pydantic import Field

from rnnmem.analysis.variance import pvar
from rnnmem.errors import RnnmemError
from rnnmem.experiments.analyse.probe import Probe, activity_of, probe
from rnnmem.experiments.context import Run
from rnnmem.plots.tasks import perturbation
from rnnmem.runs.result import Number, Plot, Result
from rnnmem.seeds import torch_generator
from rnnmem.settings import Count, Finite, Fraction, NonNegative, Settings, Whole, count_steps

NOISE_DT = 0.01  # `noise` is the SD that builds up over this time


class Perturbation(Settings):
    kind: Literal["silence", "drive", "noise"]
    window: tuple[NonNegative, NonNegative] | None
    units: Annotated[list[Whole], Field(min_length=1)] | None
    fractions: Annotated[list[Fraction], Field(min_length=1)]
    n_repeats: Count
    level: Finite
    noise: NonNegative


def experiment(run: Run, perturb: Perturbation, n_trials: Count, network: Whole) -> Result:
    probed = probe(run, n_trials, network)
    model, n_steps = probed.model, probed.currents.shape[1]
    begin, end = probed.delay or (0, n_steps * model.dt)
    window = perturb.window or (begin + 0.4 * (end - begin), begin + 0.5 * (end - begin))
    if probed.delay and window[0] >= end:
        raise RnnmemError(f"perturb.window must begin before the memory is tested, at {end:g} s.")
    steps = range(*(count_steps(edge, model.dt) for edge in window))
    if not steps or steps.stop > n_steps:
        raise RnnmemError(
            f"perturb.window must hold a step, and lie within [0,{n_steps * model.dt:g}]."
        )
    if perturb.units and max(perturb.units) >= model.n_units:
        raise RnnmemError(f"perturb.units must be below the network's {model.n_units}.")
    normal = activity_of(model, probed.states(run.seed))

    def measure(activity: torch.Tensor) -> dict[str, float]:
        after = slice(min(steps.stop, n_steps - 1), None)
        return {
            **probed.score(activity),
            "pvar_after": pvar(activity[:, after].numpy(), normal[:, after].numpy()),
        }

    rows = [{"fraction": 0.0, "repeat": 0, **measure(normal)}]
    deviations: dict[float, list[torch.Tensor]] = {}
    for repeat in range(perturb.n_repeats if perturb.kind == "noise" or not perturb.units else 1):
        generator = torch_generator(run.seed, "perturbation", repeat)
        for units in _choose_units(perturb, model.n_units, generator):
            activity = _perturbed(probed, perturb, units, steps, run.seed, generator)
            fraction = units.double().mean().item()
            rows.append({"fraction": fraction, "repeat": repeat, **measure(activity)})
            deviations.setdefault(fraction, []).append(
                (activity - normal).square().mean(dim=(0, 2)).sqrt()
            )
    table, times = pd.DataFrame(rows), (np.arange(n_steps) + 1) * model.dt
    means = table.drop(columns="repeat").groupby("fraction").mean()
    curves = {fraction: np.mean(own, axis=0) for fraction, own in deviations.items()}
    return Result(
        model=model,
        table=table,
        numbers=[
            Number(f"{name}{suffix}", means[name].iloc[row], meaning)
            for name in means
            for suffix, row, meaning in (
                ("", -1, f"With {means.index[-1]:.0%} of the units perturbed"),
                ("_unperturbed", 0, "With none"),
            )
        ],
        arrays={
            "times": times,
            "fractions": np.array(list(curves)),
            "deviations": np.array(list(curves.values())),
        },
        notes=[
            f"Applied {perturb.kind} from {window[0]:.4g} to {window[1]:.4g} s. pvar_after is how "
            "much of the unperturbed activity after that is still explained."
        ],
        plots=[
            Plot(
                "perturbation",
                perturbation(times, window, curves, table, means.columns[0]),
                "How far activity moves from its course, and what that does to the score.",
            )
        ],
    )


def _choose_units(
    perturb: Perturbation, n_units: int, generator: torch.Generator
) -> list[torch.Tensor]:
    """Masks over the units: those named, or nested random sets of at least one."""
    if perturb.units:
        return [torch.isin(torch.arange(n_units), torch.tensor(perturb.units))]
    ranks = torch.randperm(n_units, generator=generator)
    return [
        ranks < count for count in sorted({max(1, round(f * n_units)) for f in perturb.fractions})
    ]


def _perturbed(
    probed: Probe,
    perturb: Perturbation,
    units: torch.Tensor,
    steps: range,
    seed: int,
    generator: torch.Generator,
) -> torch.Tensor:
    model = probed.model

    def disturb(step: int, state: Any) -> Any:
        if step not in steps:
            return state
        if perturb.kind != "noise":
            return model.clamp(
                state, units, perturb.level * model.full_activity * (perturb.kind == "drive")
            )
        sd = perturb.noise * model.full_activity * (model.dt / NOISE_DT) ** 0.5
        return type(state)(
            state[0] + sd * units * torch.randn(state[0].shape, generator=generator), *state[1:]
        )

    return activity_of(model, probed.states(seed, disturb))
