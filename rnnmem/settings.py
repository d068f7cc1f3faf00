"""Types for settings, checked by pydantic, and its complaints in the terms of overrides."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rnnmem.errors import RnnmemError

Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Finite, Field(gt=0)]
NonNegative = Annotated[Finite, Field(ge=0)]
Fraction = Annotated[Finite, Field(ge=0, le=1)]
Count = Annotated[int, Field(gt=0)]
AtLeastTwo = Annotated[int, Field(ge=2)]
Whole = Annotated[int, Field(ge=0)]
Backend = Literal["auto", "torch", "numba"]


class Settings(BaseModel):
    """One section of the config. The defaults are in `conf/`."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


@contextmanager
def checking(*section: str) -> Iterator[None]:
    """Report values that fail validation as the overrides that set them."""
    try:
        yield
    except ValidationError as error:
        problems: dict[str, str] = {}
        for problem in error.errors():
            parts = [p for p in problem["loc"] if isinstance(p, str) and p.isidentifier()]
            # The location also names the members of a union, by their type or by their tag.
            parts = [p for p in parts if p not in ("str", "int", "float", "bool")]
            parts = [parts[0], parts[-1]] if len(parts) > 2 else parts
            key = ".".join([*section, *parts])
            if isinstance(own := problem.get("ctx", {}).get("error"), RnnmemError):
                problems[key] = str(own)
            elif problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
                problems[key] = f"{key} is not a setting of this experiment. Leave it out."
            elif problem["type"].startswith("missing"):
                problems[key] = f"{key} needs a value, or more values than it has."
            else:
                reason = problem["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
                problems.setdefault(key, f"{key}={problem['input']} is not valid: {reason}.")
        raise RnnmemError("\n".join(problems.values())) from None


def count_steps(seconds: float, dt: float) -> int:
    return round(seconds / dt)
