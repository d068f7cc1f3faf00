"""The fit that predicts, as a LightningModule."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from rnnmem.models import DynamicsNetwork
from rnnmem.training.descent import Descent
from rnnmem.training.learner import Learner
from rnnmem.training.regression import Regression


class Dynamics(Learner):
    """Trains on all the data, under settings that validation has chosen, its length among them.

    `examples` gives the inputs and start states of some runs, which checkpoints keep for analyses.
    """

    score_name, higher_is_better = "r2_fitted", True
    divergence_remedy = "Lower learning.learning_rate, or raise learning.penalty."

    def __init__(
        self,
        model: DynamicsNetwork,
        rule: Descent | Regression,
        score: Callable[[DynamicsNetwork], float],
        examples: Callable[[DynamicsNetwork], dict[str, Tensor]],
        digest: str,
    ) -> None:
        super().__init__(model)
        self.automatic_optimization = False
        self.rule, self.score, self.digest, self.most_epochs = rule, score, digest, rule.n_epochs
        self.examples = examples

    def configure_optimizers(self) -> torch.optim.Optimizer | None:
        return self.rule.optimizer

    def train_dataloader(self) -> range:
        return range(1)

    def training_step(self, _: int) -> None:
        self.rule.learn(self.current_epoch)

    def evaluate(self) -> dict[str, float]:
        return {self.score_name: self.score(self.rule.model)}

    @property
    def best(self) -> dict[str, float]:
        """The last: a score on the fitted data cannot tell a better network from an overfitted."""
        return self.history[-1]

    def describe_task(self) -> dict[str, Any]:
        return {"targets": self.digest}

    @torch.no_grad()
    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        examples = self.examples(self.rule.model)
        self.recording |= {f"example_{name}": own.clone() for name, own in examples.items()}
        super().on_save_checkpoint(checkpoint)
