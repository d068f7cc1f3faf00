"""The `trainer` section of the config, and `learning` for PINning and FORCE."""

from typing import Annotated, Literal

from pydantic import Field

from rnnmem.settings import Count, Positive, Settings, Whole, count_steps

Error = Literal["current", "leading_current", "rate"]


class TrainerSettings(Settings):
    """Those of Lightning's arguments that keep scoring and resuming exact, under its names."""

    max_epochs: Whole | None
    max_time: Annotated[str, Field(pattern=r"^\d+:\d+:\d+:\d+$")] | None
    check_val_every_n_epoch: Count
    devices: Count
    precision: Literal["32-true", "64-true", "bf16-mixed", "16-mixed", 32, 64]
    enable_progress_bar: bool

    @property
    def double_precision(self) -> bool:
        return self.precision in ("64-true", 64)

    @property
    def mixed_precision(self) -> Literal["bf16-mixed", "16-mixed"] | None:
        return self.precision if self.precision in ("bf16-mixed", "16-mixed") else None

    @property
    def max_seconds(self) -> float:
        if self.max_time is None:
            return float("inf")
        days, hours, minutes, seconds = map(int, self.max_time.split(":"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


class RuleSettings(Settings):
    interval: Positive
    regularization: Positive

    def steps_between_updates(self, dt: float) -> int:
        return max(1, count_steps(self.interval, dt))


class LearningSettings(RuleSettings):
    batch_size: Count
    error: Error = "current"


class ReadoutSettings(RuleSettings):
    periods_per_epoch: Count
