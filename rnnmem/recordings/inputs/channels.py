"""Numbers, categories and angles as channels."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import cosdg, sindg

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import as_float, as_label, in_order, is_missing, is_number
from rnnmem.recordings.inputs.entry import Entry
from rnnmem.recordings.tables.labels import require_one_spelling
from rnnmem.recordings.wording import listed

# Floats with NaN for what is missing, or strings with "".
Values = np.ndarray
MOST_LEVELS = 500
# Angles that all lie within this of 0 are hardly degrees.
FEW_DEGREES = 16


class Channel(NamedTuple):
    name: str
    values: NDArray[np.float64]
    is_flag: bool = False  # 1 while it is on, however many events say so
    is_given: bool = False  # the user's own samples, which are never dropped


def values_of(cells: list[str]) -> Values:
    """Numbers if all are numbers or missing, and otherwise labels."""
    labels = list(map(as_label, cells))
    if any(map(is_number, labels)) and all(is_number(own) or is_missing(own) for own in labels):
        return np.array([as_float(own) if is_number(own) else np.nan for own in labels])
    return np.array([unicodedata.normalize("NFC", own) for own in labels], dtype=str)


def is_present(values: Values) -> NDArray[np.bool_]:
    return values != "" if values.dtype.kind == "U" else ~np.isnan(values)


def encode(
    values: Values, name: str, entry: Entry, notes: list[str], are_samples: bool = False
) -> list[Channel]:
    """Channels of the shape of `values`, which are 0 where a value is missing."""
    is_on, is_text = is_present(values), values.dtype.kind == "U"
    if not is_on.any():
        raise RnnmemError(f"inputs: every value of {name} is missing. Fill them in.")
    if not is_text and np.isinf(values).any():
        raise RnnmemError(f"inputs: {name} has an infinite value. Correct it.")
    levels = np.unique(values[is_on])
    if entry.kind == "category" or (is_text and entry.kind is None):
        if entry.kind is None:
            _check_words(levels.tolist(), name, notes)
        return _categories(values, levels, name, notes, are_samples)
    if is_text:
        word = next(own for own in levels.tolist() if not is_number(own))
        raise RnnmemError(
            f"inputs: {name} holds {word!r}, which is no {entry.kind}. Correct it, or give "
            "kind: category."
        )
    numbers, on = (
        np.where(is_on, values, 0.0),
        Channel(f"{name} on", is_on.astype(float), is_flag=True),
    )
    if entry.kind == "angle":
        period = entry.period or _degrees(levels, name)
        notes.append(f"Took {name} for an angle, with {period:g} to a full turn.")
        if are_samples and is_on.all():
            notes.append(f"{name} is always on: 0 is an angle too, and only NaN means none.")
        degrees = numbers * 360 / period  # in which right angles give exact zeros
        cos, sin = (is_on * function(degrees) + 0.0 for function in (cosdg, sindg))
        return [Channel(f"cos {name}", cos), Channel(f"sin {name}", sin), on]
    if entry.kind is None and np.count_nonzero(levels) > 1 and not (levels % 1).any():
        notes.append(
            f"Took the whole numbers in {name} ({listed([f'{own:g}' for own in levels])}) for "
            "amounts. If they only name things, give kind: category."
        )
    return [Channel(name, numbers, is_given=True)] if are_samples else [Channel(name, numbers), on]


def _categories(
    values: Values, levels: Values, name: str, notes: list[str], are_samples: bool
) -> list[Channel]:
    by_label = {
        own if isinstance(own, str) else as_label(repr(own)): own for own in levels.tolist()
    }
    if are_samples and by_label.pop("0", None) is not None:
        notes.append(f"In {name}, 0 means none.")
    if not 0 < len(by_label) <= MOST_LEVELS:
        raise RnnmemError(
            f"inputs: {name} has {len(by_label)} categories, where 1 to {MOST_LEVELS} are "
            "expected. If it holds amounts, give kind: number."
        )
    return [
        Channel(f"{name}={label}", (values == by_label[label]) * 1.0, is_flag=True)
        for label in sorted(by_label, key=in_order)
    ]


def _check_words(labels: list[str], name: str, notes: list[str]) -> None:
    """A slip of the keyboard would otherwise become a category."""
    if numbers := [as_float(own) for own in labels if is_number(own)]:
        found = f"{name} holds {next(own for own in labels if not is_number(own))!r} among numbers"
        if any(number % 1 for number in numbers):
            raise RnnmemError(f"inputs: {found}. Correct it, or give kind: category.")
        notes.append(f"{found}, so all of them are taken for categories.")
    remedy = "Spell them alike or, if they are different, give kind: category."
    require_one_spelling(labels, f"inputs: {name}", remedy)


def _degrees(levels: NDArray[np.float64], name: str) -> float:
    largest = np.abs(levels).max()
    is_count = not (levels % 1).any() and largest <= min(2 * len(levels), 90)
    if largest and (largest <= FEW_DEGREES or is_count):
        raise RnnmemError(
            f"inputs: the angles in {name} run from {levels[0]:g} to {levels[-1]:g}, so they may "
            f"not be degrees. Give the value of a full turn: period: {math.tau:.6f} for radians, "
            "period: 8 for the numbers of 8 directions, or period: 360 for degrees."
        )
    return 360.0
