"""One label for each neuron, such as its region."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.text.decoding import read_text
from rnnmem.recordings.paths import checked_path
from rnnmem.recordings.wording import Doubt


def read_labels(given: str | Sequence[str | int], n_neurons: int, setting: str) -> list[str]:
    """A list, or a text file with a label a line or all on one line. It has no header."""
    labels = list(map(str, given))
    if isinstance(given, str):
        file = checked_path(given, setting, "regions.txt")
        text, _ = read_text(file, setting)
        lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
        if not lines:
            raise RnnmemError(f"{file} is empty. Write a label for each neuron in it, one a line.")
        cells = re.split(r"[,;\t]", lines[0]) if len(lines) == 1 else lines
        labels = [cell.strip(' \t,;"') for cell in cells]
        for column_mark in "\t;,":
            if all(column_mark in label for label in labels):
                raise RnnmemError(f"{file} has several columns. Keep only that of the labels.")
    if len(labels) != n_neurons:
        raise RnnmemError(
            f"{setting} has {len(labels)} labels, but the recording has {n_neurons} neurons. "
            "Give one for each, in their order, and no header."
        )
    if len(set(labels)) > max(n_neurons // 2, 2) or not all(labels):
        raise RnnmemError(
            f"{setting} has {len(set(labels))} different labels for {n_neurons} neurons, or an "
            "empty one. Give the labels alone, without a column of numbers."
        )
    require_one_spelling(
        labels, setting, "Spell them alike, or, if they are different, more differently."
    )
    return labels


def require_one_spelling(labels: Iterable[str], owner: str, remedy: str) -> None:
    if doubts := spelling_doubts(labels, owner, remedy):
        raise RnnmemError(str(doubts[0]))


def spelling_doubts(labels: Iterable[str], owner: str, remedy: str) -> list[str]:
    """Labels that differ only in case or the like are most likely one, mistyped."""
    spellings: dict[str, str] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if spellings.setdefault(plain, label) != label:
            return [Doubt(f"{owner} has both {spellings[plain]!r} and {label!r}. {remedy}")]
    return []
