"""Running a Learner under Lightning's Trainer."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, Trainer

from rnnmem.errors import RnnmemError
from rnnmem.training import callbacks
from rnnmem.training.checkpoints import BEST, Checkpoint, read_checkpoint
from rnnmem.training.learner import Learner
from rnnmem.training.settings import TrainerSettings


def train(
    learner: Learner,
    settings: TrainerSettings,
    device: torch.device,
    checkpoints: Path,
    log: callbacks.Log,
    resume: Checkpoint | None = None,
) -> None:
    """Train, and leave `learner.model` on `device` with the weights of the best scored epoch."""
    hooks: list[Callback] = [
        callbacks.LogScores(log),
        callbacks.SaveBestAndLast(checkpoints),
    ]
    if settings.enable_progress_bar:
        hooks.append(callbacks.ShowProgress())
    if settings.max_epochs is None:
        hooks.append(callbacks.StopWhenSettled())
    if resume:
        learner.history, learner.epochs_done = resume.history, resume.epochs_done
    if settings.double_precision:
        learner.double()
    else:
        learner.model.float()

    if not (resume and _is_finished(learner, settings)):
        with _quiet_lightning():
            trainer = _trainer(settings, device, hooks, score_start=not resume)
            try:
                trainer.fit(learner, ckpt_path=resume.path if resume else None)
            except SystemExit:
                # Lightning answers Ctrl-C and SIGTERM by exiting, the latter as if all went well.
                raise KeyboardInterrupt from None
    learner.model.load_state_dict(read_checkpoint(checkpoints / BEST).model().state_dict())
    learner.to(device)


def check_resume(learner: Learner, settings: TrainerSettings, saved: Checkpoint) -> None:
    if saved.task != learner.describe_task():
        raise RnnmemError(
            f"The data differ from those that {saved.path} was trained on. Restore them, "
            "or fine-tune on the new ones with init_from."
        )
    if settings.max_epochs is not None and settings.max_epochs < saved.epochs_done:
        raise RnnmemError(
            f"trainer.max_epochs={settings.max_epochs} is below the {saved.epochs_done} epochs "
            "already done. It can only be raised."
        )


def _is_finished(learner: Learner, settings: TrainerSettings) -> bool:
    if settings.max_epochs is None:
        return learner.is_settled()
    return learner.epochs_done >= settings.max_epochs


def _trainer(
    settings: TrainerSettings, device: torch.device, hooks: list[Callback], score_start: bool
) -> Trainer:
    try:
        return Trainer(
            accelerator=device.type,
            devices=settings.devices if device.index is None else [device.index],
            max_epochs=-1 if settings.max_epochs is None else settings.max_epochs,
            check_val_every_n_epoch=settings.check_val_every_n_epoch,
            num_sanity_val_steps=int(score_start),
            callbacks=hooks,
            # Without an environment of its own, Lightning takes over any Slurm job that it is in.
            plugins=[callbacks.AtomicCheckpointIO(), LightningEnvironment()],
            logger=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            **(settings.model_extra or {}),
        )
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise RnnmemError(f"Lightning refuses the trainer settings: {error}") from None


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hide its banners, and its advice on things that we do on purpose."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        for message in (".*with no optimizer", ".*LeafSpec", ".*GPU available but not used"):
            warnings.filterwarnings("ignore", message)
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
