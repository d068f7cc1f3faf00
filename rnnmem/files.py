"""Writing a file so that a reader, or a run that is killed, never sees half of it."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"


@contextmanager
def replacing(
    path: Path, finish: Callable[[Path, Path], object] = os.replace
) -> Iterator[BinaryIO]:
    """Write under a temporary name, which becomes `path` once the file is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL}")
    try:
        with temporary.open("wb") as file:
            yield file
        finish(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def create_text(path: Path, text: str) -> bool:
    """Write a new file, or return False. Of processes that try at once, exactly one succeeds."""
    try:
        with replacing(path, _link) as file:
            file.write(text.encode(errors="backslashreplace"))
    except FileExistsError:
        return False
    return True


def _link(temporary: Path, path: Path) -> None:
    try:
        os.link(temporary, path)
    except OSError:  # it exists, or the file system has no links
        if path.exists():
            raise FileExistsError(path) from None
        temporary.replace(path)
