"""What an experiment is told about the run that it is in."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch
from pydantic import InstanceOf

from rnnmem.models import RecurrentModel
from rnnmem.models.registry import build_model
from rnnmem.runs.board import Board
from rnnmem.runs.config import Config
from rnnmem.runs.folder import RunFolder
from rnnmem.settings import Backend
from rnnmem.training.checkpoints import Checkpoint
from rnnmem.training.settings import TrainerSettings

if TYPE_CHECKING:
    from rnnmem.training.learner import Learner

# A registered model's `name`, and its constructor's arguments.
ModelSettings = dict[str, Any]


@dataclass
class RunContext:
    config: Config
    folder: RunFolder
    seed: int
    device: torch.device
    backend: Backend
    origin: Checkpoint | None  # what `init_from` names, or the last checkpoint of a resumed run
    continues: bool  # whether training goes on from `origin`, rather than starting at it

    @property
    def path(self) -> Path:
        """The run folder, which is made on first use."""
        return self.folder.open(self.config)

    @cached_property
    def board(self) -> Board:
        return Board(str(self.path / "tensorboard"))

    def close(self) -> None:
        if "board" in vars(self):
            self.board.close()

    def build_model(self, settings: ModelSettings) -> RecurrentModel:
        if self.origin:
            return self.origin.model(**settings)
        return build_model(**{"seed": self.seed, **settings})

    def train(self, learner: "Learner", settings: TrainerSettings) -> None:
        """Train with checkpoints and logs, and leave the model with its best weights."""
        from rnnmem.training.loop import check_resume, train

        resume = self.origin if self.continues else None
        if resume:
            check_resume(learner, settings, resume)
        learner.config = self.config
        checkpoints = self.path / "checkpoints"
        train(learner, settings, self.device, checkpoints, self.board.add_epoch, resume)


Run = InstanceOf[RunContext]
