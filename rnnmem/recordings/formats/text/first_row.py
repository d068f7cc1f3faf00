"""A first row that holds numbers may still be a header: of unit ids, or of times."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import as_float, is_number
from rnnmem.recordings.formats.text.layout import without_padding
from rnnmem.recordings.wording import excerpt

AXIS_NAME = re.compile(
    r"(t|time|timestamp|frame|sample|trial|unit|neuron|cell|roi|index)s?([ _]?[(\[]?[a-z]+[)\]]?)?",
    re.IGNORECASE,
)
# Fewer numbers than this may well rise by chance.
LEAST_RISING = 3


def is_header_with_numbers(cells: NDArray[np.object_]) -> bool:
    """As in `time,6,191,206`, in `,0.0,0.1,0.2`, and in `0,1,2` or `517,23,96` above fractions."""
    first, rest = without_padding(cells[0].tolist()), cells[1:]
    n_names = next((i for i, cell in enumerate(first) if is_number(cell)), len(first))
    names, numbers = first[:n_names], first[n_names:]
    if not len(rest) or not numbers or not all(map(is_number, numbers)):
        return False
    if any(
        AXIS_NAME.fullmatch(name) and not _is_among_names(rest[:, i], numbers)
        for i, name in enumerate(names)
    ):
        return True
    if len(numbers) < LEAST_RISING:
        return False
    is_whole = np.vectorize(str.isdigit)(rest[:, len(names) :])
    are_ids = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)
    are_ids = are_ids and len(rest) > LEAST_RISING and is_whole.mean() < 0.1
    if names:
        return names == [""] and all(rest[:, 0]) and (are_ids or _rises(numbers))
    return are_ids or (_counts(first) and not is_whole.any(axis=0).all())


def check_first_row(
    cells: NDArray[np.object_], separator: str, error: Callable[[int, str], RnnmemError]
) -> None:
    """Refuse a first row that may as well be a header or a title."""
    if len(cells) < 3:
        return
    first, rest = cells[0].tolist(), cells[1:]
    columns = range(len(first))
    lone_text = any(not is_number(first[c]) and all(map(is_number, rest[:, c])) for c in columns)
    numbered = first == list(map(str, columns)) and any(
        all("." in cell for cell in rest[:, c]) for c in columns
    )
    counting = len(first) > LEAST_RISING and _counts(first) and not _rises(rest[0].tolist())
    if lone_text or numbered or counting:
        raise error(
            0,
            f"{excerpt(separator.join(first))} is unlike the lines below, and may be data or "
            "a heading. If it is data, put column names above it; otherwise remove it.",
        )


def _is_among_names(below: NDArray[np.object_], numbers: list[str]) -> bool:
    """Whether a name may be the first unit's, as `cell_a` above `cell_b`."""
    if all(map(is_number, below)):
        return False
    return (
        any(map(AXIS_NAME.fullmatch, below)) or len(numbers) < LEAST_RISING or not _rises(numbers)
    )


def _counts(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _rises(cells: list[str]) -> bool:
    if not all(map(is_number, cells)):
        return False
    return bool((np.diff([as_float(cell) for cell in cells]) > 0).all())
