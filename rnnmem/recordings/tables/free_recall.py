"""Human free recall: a trial a line, with the serial positions recalled, from 1, in order."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.text.decoding import read_text
from rnnmem.recordings.paths import FilePath, checked_paths

# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
COMMENT = re.compile(r"#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)")


class FreeRecall(NamedTuple):
    name: str
    first_recall: np.ndarray  # the fraction of trials that began with each position
    note: str


def read_free_recall(
    path: FilePath | Sequence[FilePath], list_length: int | None = None
) -> list[FreeRecall]:
    """A file, a list of them, or a folder of .txt files.

    Without `list_length`, names must give it, as in fr10-2.txt for lists of 10.
    """
    paths = checked_paths(path, example="fr10-2.txt")
    files = [file for p in paths for file in (sorted(p.glob("*.txt")) if p.is_dir() else [p])]
    if not files:
        raise RnnmemError(f"data.path={path} holds no .txt file. Name the files themselves.")
    return [_read_file(file, list_length) for file in files]


def _read_file(path: Path, list_length: int | None) -> FreeRecall:
    text, _ = read_text(path, "data.path")
    firsts, indents = [], set()
    for number, line in enumerate(text.split("\n"), start=1):
        content = COMMENT.split(line)[0]
        words = re.sub(r'[,;"]', " ", content).split()
        if bad := [word for word in words if not (word.isascii() and word.isdigit())]:
            raise RnnmemError(
                f"{path}, line {number}: {bad[0]!r} is not a serial position. Each line must hold "
                "only whole numbers; start a title or a header with #."
            )
        if words and int(words[0]):  # a lone 0 ends some files
            firsts.append(int(words[0]))
            indents.add(len(re.findall("[,;]", content.partition(words[0])[0])))
            if len(indents) > 1:
                raise RnnmemError(
                    f"{path}, line {number}: this line or those above begin with an empty cell, "
                    "so a first recall is missing. Fill it in, or remove its line."
                )
    if not firsts:
        raise RnnmemError(f"{path} holds no trials. Check data.path=.")
    if list_length is None:
        if not (named := re.match(r"fr([1-9]\d*)-", path.name)):
            raise RnnmemError(f"The name {path.name} gives no list length. Set data.list_length=.")
        list_length = int(named[1])
    counts = np.array([firsts.count(position + 1) for position in range(list_length)])
    note = (
        f"Read {len(firsts)} trials of {list_length} words from {path}. In "
        f"{len(firsts) - counts.sum()}, the first word recalled was not in the list."
    )
    return FreeRecall(path.stem, counts / len(firsts), note)
