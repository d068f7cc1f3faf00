"""Recursive least squares, the update at the heart of FORCE and PINning."""

import torch
from torch import Tensor, nn


class RecursiveLeastSquares(nn.Module):
    """Keeps P = (regularization · I + Σ q qᵀ)⁻¹ over all regressors q so far.

    P is float64 whatever the network's precision: in float32 it soon stops being positive definite.
    """

    inverse_correlation: Tensor

    def __init__(self, n_regressors: int, regularization: float = 1.0) -> None:
        super().__init__()
        identity = torch.eye(n_regressors, dtype=torch.float64)
        self.register_buffer("inverse_correlation", identity / regularization)

    def forward(self, regressors: Tensor, errors: Tensor) -> Tensor:
        """Take in regressors (sample, input) and errors (sample, output): output minus target.

        Returns the change of weights, (output, input). For one sample this is the familiar
        k = P q; c = 1 / (1 + q·k); P -= c k kᵀ; change = -c error kᵀ. Several samples give what
        taking them one after another would.
        """
        regressors = regressors.double()
        gains = regressors @ self.inverse_correlation
        norm = gains @ regressors.T
        norm.diagonal().add_(1)
        # Unlike `cholesky`, this does not wait for the device to report its status.
        root, failed = torch.linalg.cholesky_ex(norm)
        root = root.masked_fill(failed > 0, torch.nan)
        gains = torch.linalg.solve_triangular(root, gains, upper=False)
        scaled_errors = torch.linalg.solve_triangular(root, errors.double(), upper=False)
        self.inverse_correlation.addmm_(gains.T, gains, alpha=-1)
        return -scaled_errors.T.to(errors.dtype) @ gains.to(errors.dtype)
