"""Which of a file's units to keep."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from rnnmem.errors import RnnmemError

UnitChoice = str | int | Iterable[str | int] | None

NOT_CELL = "not_cell"
LEFT_OUT = ("noise", NOT_CELL)
MOST_LISTED = 8


def choose_units(
    ids: Sequence[str], verdicts: Sequence[str], wanted: UnitChoice, label: str
) -> tuple[list[int], list[str]]:
    """The places of the units to keep, and notes.

    `verdicts` is empty, or has the sorter's word on each unit: good, mua, noise, cell, ...
    """
    if wanted is None:
        dropped = Counter(verdict for verdict in verdicts if verdict in LEFT_OUT)
        if not dropped:
            return list(range(len(ids))), []
        marked = f"marked {' or '.join(dropped)}"
        kept = [place for place, verdict in enumerate(verdicts) if verdict not in LEFT_OUT]
        if not kept:
            raise RnnmemError(f"All units of {label} are {marked}. data.units=all keeps them.")
        return kept, [
            f"Left out the {dropped.total()} of {len(ids)} units that are {marked}. "
            "data.units=all keeps them."
        ]
    places = {unit: place for place, unit in enumerate(ids)}
    if isinstance(wanted, str) and wanted not in places:
        wanted = [item.strip() for item in wanted.strip("[]").split(",")]
    elif isinstance(wanted, str) or not isinstance(wanted, Iterable):
        wanted = [wanted]
    kept = []
    for item in map(str, wanted):
        found = [places[item]] if item in places else _matching(item, ids, verdicts)
        if not found:
            words = "".join(f", {verdict}" for verdict in sorted(set(verdicts) - {""}))
            raise RnnmemError(
                f"{label} has no unit {item!r}. Its {len(ids)} units are {listed(ids)}. In "
                f"data.units=, give such ids, a range of them such as 0-49{words} or all."
            )
        kept += found
    if not kept:
        raise RnnmemError("data.units is an empty list. Name some units, or leave it out.")
    kept = list(dict.fromkeys(kept))
    return kept, [f"Kept {len(kept)} of the {len(ids)} units of {label}."]


def _matching(item: str, ids: Sequence[str], verdicts: Sequence[str]) -> list[int]:
    if item == "all":
        return list(range(len(ids)))
    if ends := re.fullmatch(r"(\d+)-(\d+)", item):
        span = range(int(ends[1]), int(ends[2]) + 1)
        return [place for place, unit in enumerate(ids) if unit.isdecimal() and int(unit) in span]
    return [place for place, verdict in enumerate(verdicts) if item and verdict == item]


def numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def listed(names: Sequence[str], most: int = MOST_LISTED) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)
