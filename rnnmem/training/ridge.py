"""Ridge regression for all neurons at once, each with sample weights of its own."""

import torch
from torch import Tensor

# The preconditioner's penalty. A small one sends the first steps far where the data say little.
DAMPING = 1e-2
TOLERANCE = 1e-3
MOST_STEPS, MOST_ROUNDS = 50, 12


class Ridge:
    """Coefficients are (feature, neuron). Feature i is neuron i, which is never used for itself."""

    def __init__(
        self,
        features: Tensor,
        variances: Tensor,
        penalties: Tensor,
        n_units: int,
        most_steps: int = MOST_STEPS,
    ) -> None:
        """With no steps, all samples weigh the same, and the solution is immediate."""
        self.features, self.penalties, self.n_units = features, penalties[:, None], n_units
        self.products = (features.T @ features).double() / len(features)
        self.variances, self.most_steps = variances, most_steps
        self.preconditioner = self._inverse(DAMPING if most_steps else 0)

    def _inverse(self, least: float) -> Tensor:
        diagonal = torch.maximum(self.penalties[:, 0], least * self.variances)
        return torch.linalg.inv(self.products + diagonal.diag()).to(self.features)

    def _without_own(self, inverse: Tensor, products: Tensor, units: slice | None = None) -> Tensor:
        """inverse @ products, as if each column's own feature were left out before inverting."""
        whole, units = inverse @ products, units or slice(self.n_units)
        whole -= inverse[:, units] * (whole[units].diagonal() / inverse.diagonal()[units])
        whole[units].fill_diagonal_(0)
        return whole

    def residuals(self, targets: Tensor, units: slice | None = None) -> Tensor:
        """Of these neurons' targets, in the regression in which all samples weigh the same."""
        products = self.features.T @ targets / len(targets)
        return targets - self.features @ self._without_own(self._inverse(1e-4), products, units)

    def solve(
        self,
        targets: Tensor,
        weights: Tensor,
        limits: tuple[Tensor, Tensor, Tensor] | None = None,
    ) -> Tensor:
        """Minimise the weighted mean squared error plus the penalties.

        `limits` are a mask, signs, and a prior, whose sum with the coefficients obeys both.
        """
        guess = self._without_own(self.preconditioner, self.features.T @ targets / len(targets))
        if not self.most_steps:
            return guess
        weights = weights / weights.sum(dim=0).clamp(min=1e-12)
        goal = self.features.T @ (weights * targets)
        free = torch.ones_like(guess, dtype=torch.bool).fill_diagonal_(False)
        if limits is None:
            return self._descend(goal, weights, guess, free)
        # An active set: hold at 0 what has the wrong sign, and free what pulls the right way.
        (mask, signs, prior), n = limits, self.n_units
        allowed = free[:n] & mask
        free[:n] = allowed
        for _ in range(MOST_ROUNDS):
            guess[:n] = torch.where(free[:n], guess[:n], -prior)
            guess = self._descend(goal, weights, guess, free)
            pull = (goal - self._apply(weights, guess))[:n]
            wanted = allowed & (torch.where(free[:n], prior + guess[:n], pull) * signs >= 0)
            if wanted.equal(free[:n]):
                break
            free[:n] = wanted
        guess[:n] = torch.where(free[:n], guess[:n], -prior)
        return guess

    def _apply(self, weights: Tensor, coefficients: Tensor) -> Tensor:
        fitted = (self.features @ coefficients).mul_(weights)
        return (self.features.T @ fitted).addcmul_(self.penalties, coefficients)

    def _descend(self, goal: Tensor, weights: Tensor, solution: Tensor, free: Tensor) -> Tensor:
        """Conjugate gradients, a column each, which cost two matrix products a step for all."""
        tiny = torch.finfo(goal.dtype).tiny
        residual = (goal - self._apply(weights, solution)) * free
        direction = self._without_own(self.preconditioner, residual) * free
        size = (residual * direction).sum(dim=0)
        for _ in range(self.most_steps):
            image = self._apply(weights, direction) * free
            length = size / (direction * image).sum(dim=0).clamp(min=tiny)
            solution, residual = solution + length * direction, residual - length * image
            if (length * direction).norm() <= TOLERANCE * solution.norm():
                break
            turned = self._without_own(self.preconditioner, residual) * free
            size, before = (residual * turned).sum(dim=0), size
            direction = turned + size / before.clamp(min=tiny) * direction
        return solution
