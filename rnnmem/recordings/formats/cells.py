"""What the text of one cell is: a number, a missing value or a label."""

import math
import re

NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
MISSING = re.compile(r"#?n/?[av]|null|none|-+|\?|#\S+[!?]|#{3,}", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def as_float(cell: str) -> float:
    """Of a cell that `is_number`."""
    return float(cell.replace(",", "."))


def is_missing(cell: str) -> bool:
    return cell.lower() in ("", "nan") or MISSING.fullmatch(cell) is not None


def as_label(cell: str) -> str:
    """One spelling for 1, 1.0 and 1,0, and none for what is missing.

    Words such as "none" and "-" stay, since they may well name a condition.
    """
    cell = cell.strip()
    if cell.lower() in ("nan", "na", "n/a", "#n/a"):
        return ""
    if cell.isdecimal() or not is_number(cell):
        return cell
    return f"{as_float(cell) + 0.0:.15g}"  # adding 0 turns -0 into 0


def in_order(label: str) -> tuple[float, str]:
    """Sorts numbers by value, ahead of words."""
    return (as_float(label) if is_number(label) else math.inf, label)


def numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
