"""Which of a file's units to keep."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import as_label, is_number, numbered
from rnnmem.recordings.formats.stored import NOT_CELL
from rnnmem.recordings.wording import Doubt, listed

BY_SORTERS, IN_IMAGING = ("noise", NOT_CELL), ("rejected", NOT_CELL)  # verdicts that leave one out


def choose_units(
    ids: Sequence[str],
    verdicts: Sequence[str],
    wanted: str | list[str] | None,
    label: str,
    keeps_all: bool = False,
    left_out: Sequence[str] = BY_SORTERS,
) -> tuple[list[int], list[str]]:
    """The places of the units to keep, and notes.

    `verdicts` is empty, or has the sorter's word on each unit: good, mua, noise, cell, ...
    """
    if wanted is None:
        return _by_verdict(len(ids), verdicts, label, keeps_all, left_out)
    places = {unit: place for place, unit in enumerate(ids)}
    if isinstance(wanted, str) and wanted not in places:
        wanted = [item.strip() for item in wanted.strip("[]").split(",")]
    kept = []
    for item in [wanted] if isinstance(wanted, str) else wanted:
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


def _by_verdict(
    count: int, verdicts: Sequence[str], label: str, keeps_all: bool, left_out: Sequence[str]
) -> tuple[list[int], list[str]]:
    dropped = Counter(verdict for verdict in verdicts if verdict in left_out)
    if not dropped:
        return list(range(count)), []
    marked = f"marked {' or '.join(dropped)}"
    share = f"{dropped.total()} of {count} units"
    kept = [place for place, verdict in enumerate(verdicts) if verdict not in left_out]
    if keeps_all:
        remedy = f"data.units={verdicts[kept[0]]} leaves them out; " if kept else ""
        doubt = f"Kept the {share} of {label} that are {marked}. {remedy}data.units=all keeps them."
        return list(range(count)), [Doubt(doubt)]
    if not kept:
        raise RnnmemError(f"All units of {label} are {marked}. data.units=all keeps them.")
    return kept, [f"Left out the {share} that are {marked}. data.units=all keeps them."]


def _matching(item: str, ids: Sequence[str], verdicts: Sequence[str]) -> list[int]:
    if item == "all":
        return list(range(len(ids)))
    if ends := re.fullmatch(r"(\d+)(?:-(\d+))?", item):  # 2 is also the id that is written 2.0
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1)
        labels = map(as_label, ids if any(map(is_number, ids)) else numbered(len(ids)))
        return [
            place for place, unit in enumerate(labels) if unit.isdecimal() and int(unit) in span
        ]
    if "*" in item:
        return [place for place, unit in enumerate(ids) if fnmatchcase(unit, item)]
    return [place for place, verdict in enumerate(verdicts) if item and verdict == item]
