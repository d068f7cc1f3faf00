"""Fitting a full-rank network to each step between samples (after Dinc et al. 2023, CORNN)."""

import numpy as np
import torch
from torch import Tensor

from rnnmem.kernels.low_rank import LEAST_GAIN
from rnnmem.models import DynamicsNetwork, RateState
from rnnmem.tasks.observed import Runs
from rnnmem.training.ridge import MOST_STEPS, Ridge

# Inputs are few, so they need no more than this of the neurons' penalty.
MOST_INPUT_PENALTY = 1e-3
# Where tanh's slope is below this, inverting it mostly magnifies noise, and a sample counts less.
FLAT = {"current": 0.5, "rate": 0.03}
LEAST_LEAK = 1e-3
ENOUGH_FOR_LEAK = 200  # neurons


class Regression:
    """Each step shows what total input a neuron had. That is regressed on the other neurons.

    The penalty draws the weights towards those that the network has already. No neuron connects
    to itself, since noise in its own measurement would pass for such a weight.
    """

    optimizer = None
    n_epochs: float = 1

    def __init__(
        self,
        model: DynamicsNetwork,
        runs: Runs,
        penalty: float,
        slowing: float | None = None,
        fits_scale: bool = False,
        most_steps: int = MOST_STEPS,
    ) -> None:
        """With `slowing`, tau becomes that many times the estimate; without, it stays."""
        self.model, self.runs, self.penalty = model, runs, penalty
        self.slowing, self.fits_scale, self.most_steps = slowing, fits_scale, most_steps

    @torch.no_grad()
    def learn(self, epoch: int) -> None:
        if epoch:  # the first finds the solution
            return
        model, n_units = self.model, self.model.n_units
        steps = Steps(model, self.runs, self.penalty, self.most_steps)
        if self.slowing:
            model.tau = model.dt / min(1, max(LEAST_LEAK, steps.leak() / self.slowing))
        if self.fits_scale and model.form == "rate":
            # What r heads for spans the whole range of tanh, which r itself need not reach.
            low, high = steps.before.lerp(steps.after, 1 / model.leak).aminmax(dim=0)
            model.offset.add_(model.gain * (low + high) / 2)
            model.gain.mul_((high - low) / 2).clamp_(min=LEAST_GAIN)
            steps = Steps(model, self.runs, self.penalty, self.most_steps)
        prior, (total, weights) = torch.cat([model.weights, model.drive], 1).T, steps.total_input()
        if prior.any():
            total.addmm_(steps.ridge.features[:, :-1], prior, alpha=-1)
        limits = (
            (model.mask.T, model.signs[:, None], prior[:n_units]) if model.constrained else None
        )
        change = steps.ridge.solve(total, weights, limits)
        solution = prior + change[:-1]
        model.right.copy_(solution[:n_units].T * n_units**0.5)
        model.drive.copy_(solution[n_units:].T)
        model.bias.copy_(change[-1] - steps.means @ solution)
        current = torch.as_tensor(self.runs.inputs[:, :1].mean(axis=0)).to(prior)
        model.start.copy_(model.step_back(RateState(steps.first[None]), current).activation[0])


class Steps:
    """Every pair of neighbouring samples, as (step, unit) states of the network."""

    def __init__(
        self, model: DynamicsNetwork, runs: Runs, penalty: float, most_steps: int = MOST_STEPS
    ) -> None:
        self.model, like = model, model.bias.detach()
        states = model.state_of(torch.as_tensor(runs.activity).to(like)).activation
        self.first = states[:, 0].nanmean(dim=0).nan_to_num()
        is_known = ~states.isnan()
        known = is_known[:, :-1] & is_known[:, 1:]
        rows = known.any(dim=2)
        # A neuron's gap is filled with its mean, so that the others' steps can still be used.
        states = torch.where(is_known, states, states.nanmean(dim=(0, 1)).nan_to_num())
        self.known, self.before, self.after = known[rows], states[:, :-1][rows], states[:, 1:][rows]
        # Whether the row above is the step before, in the same run.
        self.follows = (rows & torch.nn.functional.pad(rows, (1, -1)))[rows][1:, None]
        inputs = torch.as_tensor(runs.inputs[:, 1:]).to(like)[rows] / model.input_scale
        rates = self.before.tanh() if model.form == "current" else self.before
        features = torch.cat([rates, inputs, torch.ones_like(rates[:, :1])], dim=1)
        del states, rates
        self.means = features[:, :-1].mean(dim=0)
        features[:, :-1] -= self.means
        n_units, variances = model.n_units, features.square().mean(dim=0).clamp(min=1e-8)
        variances[:n_units] = variances[:n_units].mean()
        penalties = variances * min(penalty, MOST_INPUT_PENALTY)
        penalties[:n_units], penalties[-1] = variances[0] * penalty, 0
        self.ridge = Ridge(features, variances, penalties, n_units, most_steps)

    def leak(self) -> float:
        """dt / tau, from how each neuron returns from where the others would have it.

        Noise in a measurement returns at once, and would pass for a fast leak. So the sample
        before, whose noise is its own, serves as an instrument.
        """
        if self.model.form == "rate" and (leak := self._leak_in_saturation()):
            return leak
        n_units = self.model.n_units
        some = slice(0, n_units, max(1, n_units // ENOUGH_FOR_LEAK))
        known, before, after = (part[:, some] for part in (self.known, self.before, self.after))
        instrument = (before[:-1] - before.mean(dim=0)) * (known[1:] & known[:-1] & self.follows)
        away, back = (
            float((self.ridge.residuals(part, some)[1:] * instrument).sum(dtype=torch.float64))
            for part in (before, before - after)
        )
        return back / away if away > 0 else 1

    def _leak_in_saturation(self) -> float | None:
        """The leak under which most steps head exactly for an end of a neuron's range.

        Inverting tanh needs it to a fraction of a percent. Only clean data show it so.
        """
        before, after = (
            part[:5000, :ENOUGH_FOR_LEAK].contiguous() for part in (self.before, self.after)
        )

        def saturated(leak: float) -> float:
            goals = before.lerp(after, 1 / leak)
            low, high = goals.aminmax(dim=0)
            distances = goals.sub_((low + high) / 2).abs_()
            return float(distances.gt_(0.999 * (high - low) / 2).mean())

        leak = LEAST_LEAK**0.5
        for width in (1 / leak, 1.7, 1.1, 1.016, 1.003):
            leak = max(leak * width ** np.linspace(-1, 1, 13), key=saturated)
        return float(leak) if saturated(leak) > 0.05 else None

    def total_input(self) -> tuple[Tensor, Tensor]:
        """The input that explains each step, and how far to trust it."""
        goal = self.before.lerp(self.after, 1 / self.model.leak)
        if self.model.form == "current":
            rates = self.before.tanh()
        else:
            rates = goal.clamp_(-0.9999, 0.9999).clone()
            goal.atanh_()
        slopes = rates.square_().sub_(1).square_()
        return goal, slopes.div_(slopes + FLAT[self.model.form] ** 2).mul_(self.known)
