"""What the names of columns and arrays say: which is which, and the unit of time."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas as pd

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.settings import as_list
from rnnmem.recordings.wording import counted, excerpt, listed

# Patterns for the `words` of a name.
ID = r"( ?(ids?|names?|labels?|numbers?|num|no|nr|index|indices|idx|inds?))?"
TIME = r"(frame |elapsed |bin )?(t|times?|time ?stamps?|zeit|temps|tiempo)|secs?|seconds|ms"
OTHER_TIME = r"(clock|trial|session|aligned|relative|rel) time"  # for want of the above
SPIKE_TIME = r"(spike ?|spk ?)?(t|time|time ?stamp)|(spike )?(s|sec|seconds|ms|samples?|ticks?)"
COUNTER = rf"(frame|sample|bin|row){ID}|index|idx|unnamed 0"
UNIT = rf"(spike )?(unit|neuron|cluster|clu|cell|sender|node|roi)s?{ID}"
PLAIN_ID = r"((unit|cluster|clu|cell|neuron) ?|u)?ids?"  # leaves no doubt, even beside an array
BARE_ID = r"[gu]?id|i"
TRIAL = rf"(spike )?(trial|sweep|rep|repeat|repetition|(stimulus )?presentation)s?{ID}"
CONDITION = rf"(condition|cond)s?{ID}"
SITE = rf"(channel|chan|ch|electrode|tetrode|shank|probe|session|animal|subject|area|region){ID}"
LABEL = (
    rf"{CONDITION}|(\w+ )?(stimulus|stimuli|stim|cue|direction|dir|angle|orientation|side|choice|"
    rf"target|outcome|odou?r|tone|contrast|coherence|task|context|block|session|epoch)s?{ID}"
    r"|(trial|stim\w*|cue) (type|label)s?|labels?"
)
BEHAVIOUR = (
    r"(\w+ )?(speed|velocity|position|running|pupil|lick(s|ing)?|reward|laser|ttl)( \w+)?|x|y"
    r"|(area|min|max|std dev|(raw )?int den) ?\d+"  # ImageJ's other measures
)
# Of a spike, but not of its unit or its trial.
FEATURE = r".*\b(amp\w*|peak|height|width|depth|energy|snr|burst|pc ?\d*|x|y)\b.*"
SUMMARY = re.compile(r"total|sum|mean|average", re.IGNORECASE)

# Seconds per unit; None where the name does not tell.
TIME_UNITS: dict[str, float | None] = {
    r"ms|msecs?|millis|milli ?se[ck]\w*": 1e-3,
    r"(?<=.)us$|μs|[uμ]secs?|mi[ck]ro ?se[ck]\w*": 1e-6,  # us_onset is a stimulus's
    r"(?<=.)ns$|nsecs?|nano ?se[ck]\w*": 1e-9,
    r"(?<=.)mins?$|minutes?": 60.0,
    r"(?<=.)hrs?$|hours?": 3600.0,
    r"samples?|ticks?|frames?|bins?|steps?": None,
    r"s|secs?|seconds?": 1.0,
}
WITH_UNIT = f"(( in)? ?({'|'.join(TIME_UNITS)}))?"
# In a title, "30 min" or "sample 2" is no unit of time, but "in ms" and "(samples)" are.
UNIT_IN_PROSE = re.compile(
    r"(?<!\d)(?<!\d )\b(ms|msecs?|μs|usecs?|(milli|micro)seconds?|samples|ticks|frames)\b"
)


@lru_cache(2**16)
def words(name: str) -> str:
    """'spike time ms' for SpikeTime_ms or 'Spike time (ms)'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_named(name: str, pattern: str) -> bool:
    """Whether the name's `words` match, with or without a unit of time."""
    return _compiled(pattern).fullmatch(words(name)) is not None


@lru_cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(f"({pattern}){WITH_UNIT}")


def columns_named(table: Table, pattern: str) -> list[Column]:
    return [column for column in table.columns if column.name and is_named(column.name, pattern)]


def column_called(table: Table, name: str) -> Column | None:
    """Without a header, columns go by their number, from 1."""
    if not table.has_header and name.isdecimal() and 0 < int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    for form in (str, words):
        matches = [own for own in table.columns if own.name and form(own.name) == form(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def named_column(table: Table, name: str | None, setting: str) -> Column:
    if name is not None and (column := column_called(table, name)):
        return column
    raise RnnmemError(
        f"{setting}={name or ''} must name one column, but {table.label} has "
        f"{describe_columns(table)}. Give {setting}= a name from its header."
    )


def column_for(
    table: Table, given: str | list[str] | None, setting: str, *patterns: str
) -> Column | None:
    """The column that the user names, those that they name as one, or one with a usual name."""
    if named := [named_column(table, name, setting) for name in as_list(given)]:
        return named[0] if len(named) == 1 else _as_one(named)
    found = next(filter(None, (columns_named(table, pattern) for pattern in patterns)), [])
    finest = max(found, key=lambda column: len(column.labels.categories), default=None)
    # One such as cluster_label says nothing that cluster_id does not.
    if finest and any(
        len(_as_one([finest, c]).labels.categories) > len(finest.labels.categories)
        for c in found
        if c is not finest
    ):
        raise RnnmemError(
            f"In {table.label}, {listed([column.name for column in found])} may each hold the "
            f"ids. Choose one, as with {setting}={found[0].name}, or list several."
        )
    return finest


def _as_one(columns: list[Column]) -> Column:
    codes, rows = pd.factorize(pd.MultiIndex.from_arrays([own.labels for own in columns]))
    ids = np.array([":".join(row) * all(row) for row in rows], object)
    return Column.of(":".join(column.name for column in columns), ids[codes])


def stated_unit(table: Table, column: Column) -> tuple[str | None, float | None]:
    """Words that say or suggest what its times are in, and the seconds per unit if they tell."""
    name = words(column.name)
    for pattern, seconds in TIME_UNITS.items():
        # Run together, as in timems; but "times" states nothing.
        found = re.search(rf"(\b|time(?!s\b))({pattern})\b", name)
        # With fractions, frame_times and sample_onset are no counts of frames or samples.
        if found and (seconds or found.end() == len(name) or not column.has_fractions):
            return column.name, seconds
    return next((text for text in table.remarks if UNIT_IN_PROSE.search(words(text))), None), None


def describe_columns(table: Table) -> str:
    if not table.has_header:
        return f"{counted(len(table.columns), 'column')} and no header"
    names = listed([excerpt(column.name) for column in table.columns], 20)
    return f"the column{'s' * (len(table.columns) > 1)} {names}"
