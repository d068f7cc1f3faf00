"""What a table's column names say: which column is which, and the unit of time."""

import re
import unicodedata

from rnnmem.errors import RnnmemError
from rnnmem.recordings.layout import excerpt
from rnnmem.recordings.table import Table

MOST_LISTED = 20

# Seconds per unit; None where the name does not tell.
TIME_UNITS: dict[str, float | None] = {
    r"ms|msecs?|millis|milli ?se[ck]\w*": 1e-3,
    r"us|μs|[uμ]secs?|mi[ck]ro ?se[ck]\w*": 1e-6,
    r"ns|nsecs?|nano ?se[ck]\w*": 1e-9,
    r"mins?|minutes?": 60.0,
    r"hrs?|hours?": 3600.0,
    r"samples?|ticks?|frames?|bins?|steps?": None,
    r"s|secs?|seconds?": 1.0,
}
# In a title, "30 min" or "sample 2" is no unit of time, but "in ms" and "(samples)" are.
UNIT_IN_PROSE = re.compile(
    r"(?<!\d)(?<!\d )\b(ms|msecs?|μs|usecs?|(milli|micro)seconds?|samples|ticks|frames)\b"
)


def words(name: str) -> str:
    """'spike time ms' for SpikeTime_ms or 'Spike time (ms)'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def columns_named(table: Table, pattern: str) -> list[int]:
    """The columns whose names, as `words`, match the pattern with or without a unit of time."""
    named = re.compile(rf"({pattern})(( in)? ?({'|'.join(TIME_UNITS)}))?")
    return [i for i, name in enumerate(table.header or ()) if named.fullmatch(words(name))]


def stated_unit(table: Table, column: int) -> tuple[str, float | None] | None:
    """The column's name and the seconds per unit that it states, if it states a unit."""
    return unit_in_name(table.header[column] if table.header else "")


def unit_in_name(name: str) -> tuple[str, float | None] | None:
    for pattern, seconds in TIME_UNITS.items():
        # Run together, as in timems; but "times" states nothing.
        if re.search(rf"(\b|time(?!s\b))({pattern})\b", words(name)):
            return name, seconds
    return None


def remark_on_unit(table: Table) -> str | None:
    """A title or comment which suggests that times are not in seconds."""
    return next((text for text in table.remarks if UNIT_IN_PROSE.search(words(text))), None)


def describe_columns(table: Table) -> str:
    if table.header is None:
        return f"{table.width} column{'s' * (table.width > 1)} and no header"
    listed = ", ".join(map(excerpt, table.header[:MOST_LISTED]))
    return f"the column{'s' * (table.width > 1)} {listed}{', ...' * (table.width > MOST_LISTED)}"


def named_column(table: Table, name: str | None, setting: str) -> int:
    for form in (str, words):
        matches = [i for i, own in enumerate(table.header or ()) if form(own) == form(str(name))]
        if len(matches) == 1 and name is not None:
            return matches[0]
    raise RnnmemError(
        f"{setting}={name or ''} must name one column, but {table.path} has "
        f"{describe_columns(table)}. Give {setting}= a name from its header."
    )
