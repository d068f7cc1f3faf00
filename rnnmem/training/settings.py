"""The `trainer` section of the config."""

from typing import Literal

from pydantic import ConfigDict

from rnnmem.settings import Count, Settings, Whole


class TrainerSettings(Settings):
    """Lightning's names. Any others, added as `+trainer.NAME=`, go to its Trainer as they are."""

    model_config = ConfigDict(extra="allow")

    max_epochs: Whole | None
    check_val_every_n_epoch: Count
    devices: Count
    precision: Literal["32-true", "64-true", 32, 64]
    enable_progress_bar: bool

    @property
    def double_precision(self) -> bool:
        return self.precision in ("64-true", 64)
