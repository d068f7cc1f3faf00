"""What a user may give as `inputs`."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, Self

import numpy as np
from pydantic import ValidationError, field_validator, model_validator

from rnnmem.errors import RnnmemError
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.settings import Finite, Positive, Settings, checking

Kind = Literal["number", "category", "angle"]
EXAMPLE = "{column: cue, window: [0.5, 1]}"
# The readers that are borrowed from `data` word their remedies for it.
KEY_FOR_SETTING = {"trials": "path", "align": "events", "condition": "column"}


class Entry(Settings):
    """One thing that the experiment gave. docs/inputs.md describes the keys."""

    path: str | None = None
    key: str | None = None
    column: str | None = None
    values: list[float | str | None] | None = None
    kind: Kind | None = None
    period: Positive | None = None
    window: tuple[Finite, Finite] | None = None
    events: str | list[float | None] | list[list[float | None]] | None = None

    @property
    def holds_samples(self) -> bool:
        return self.path is not None and (self.column, self.values, self.events) == (None,) * 3

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, list | tuple | range):
            return list(map(cls._plain, value))
        return value.tolist() if hasattr(value, "tolist") else value

    @field_validator("events", mode="before")
    @classmethod
    def _one_time_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float | np.number) else value

    @field_validator("events", mode="wrap")
    @classmethod
    def _one_reason(cls, value: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError("it should be a column, a file or a list of seconds") from None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        """A key that would have no effect is a mistake."""
        has_values = self.column is not None or self.values is not None or self.holds_samples
        names_columns = self.column is not None or isinstance(self.events, str)
        problems = {
            f"it needs a path, column, values, events or window, as in {EXAMPLE}": not (
                has_values or self.events is not None or self.window
            ),
            "give column or values, not both": None not in (self.column, self.values),
            "key names an array in a file, so give its path too": self.key and not self.path,
            "period goes with kind: angle": self.period and self.kind != "angle",
            "kind needs a column, values or a file of samples": self.kind and not has_values,
            "a window is [start, stop] in seconds, with start before stop": (
                self.window and self.window[0] >= self.window[1]
            ),
            "a file of samples takes no window. If it is a table of trials, name a column": (
                self.window and self.holds_samples
            ),
            "path is not used. Name a column of it, or leave it out": (
                self.path and not self.holds_samples and not names_columns
            ),
        }
        if problem := next((text for text, is_so in problems.items() if is_so), None):
            raise ValueError(problem)
        return self


def entries_of(given: object) -> list[Entry | np.ndarray]:
    if given is None:
        return []
    if isinstance(given, list | tuple) and (not given or any(map(_is_entry, given))):
        return list(map(_entry, given))
    return [_entry(given)]


def _is_entry(item: object) -> bool:
    return isinstance(item, str | os.PathLike | Mapping | Entry)


def _entry(item: Any) -> Entry | np.ndarray:
    if isinstance(item, Entry):
        return item
    if not _is_entry(item):
        item = item.detach().cpu() if hasattr(item, "detach") else item
        with worded_for_inputs():
            return as_real_array(item, "The array")
    keys = dict(item) if isinstance(item, Mapping) else {"path": item}
    if unknown := [key for key in keys if key not in Entry.model_fields]:
        raise RnnmemError(
            f"inputs: an entry has no key {unknown[0]!r}. Its keys are "
            f"{', '.join(Entry.model_fields)}, as in {EXAMPLE}."
        )
    with checking("inputs"):
        return Entry(**keys)


@contextmanager
def worded_for_inputs() -> Iterator[None]:
    """Around a borrowed reader, whose `data.key=x` is an entry's `key: x`."""

    def as_key(setting: re.Match[str]) -> str:
        key = KEY_FOR_SETTING.get(setting[1], setting[1])
        return f"{key}: " if setting[2] else f"the entry's {key}"

    try:
        yield
    except RnnmemError as error:
        settings = r"data\.(path|key|trials|align|condition)\b(?:(=)(?=\w)|=)?"
        message = re.sub(settings, as_key, str(error)).replace("activity", "an input", 1)
        message = message.replace("the entry's events and the entry's column", "its name")
        raise RnnmemError(f"inputs: {message}") from error
