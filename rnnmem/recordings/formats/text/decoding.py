"""Bytes to text. No other module decodes a user's file."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import IO, Any

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import explaining_failure

Blocks = Callable[[], Iterator[bytes]]  # the text from its beginning, as whole lines of UTF-8

BLOCK = 2**18  # characters
BYTE_ORDER_MARKS = {  # UTF-32 first, because one of its marks begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
PLAIN_FORMS = {
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",  # a byte-order mark, also where files were joined
    "\N{ZERO WIDTH SPACE}": "",
    "\x1a": "",  # DOS's end of file
}


def read_text(path: Path, setting: str) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and notes on any assumption made in decoding it."""
    blocks, notes, _ = decoded(path, setting)
    return b"".join(blocks()).decode(), notes


def decoded(path: Path, setting: str) -> tuple[Blocks, list[str], bool]:
    """As `read_text`, for text that need not fit in memory; and whether it is plain ASCII."""
    with _opened(path, setting, mode="rb") as raw:
        marked = _marked_encoding(head := raw.read(4096))
    if not looks_like_text(head):
        raise _not_text(path, setting)
    if not marked and _is_ascii(path, setting):
        return partial(_blocks, path, setting, mode="rb"), [], True
    encoding, notes = marked or "utf-8", []
    try:
        with _opened(path, setting, encoding=encoding, newline="\n") as stream:
            while stream.read(BLOCK):
                pass
    except UnicodeError as error:
        if marked:
            raise _not_text(path, setting) from error
        # Code pages agree on digits and separators, so only names depend on this choice.
        encoding = "cp1252"
        notes.append(f"{path} is not UTF-8, so its names were read as Windows-1252.")
    blocks = partial(_blocks, path, setting, encoding=encoding, errors="backslashreplace")
    return blocks, notes, False


def _is_ascii(path: Path, setting: str) -> bool:
    """Most large files are, and so need no decoding."""
    with _opened(path, setting, mode="rb") as raw:
        return all(
            own.isascii() and b"\0" not in own for own in iter(partial(raw.read, BLOCK), b"")
        )


def _blocks(path: Path, setting: str, **options: Any) -> Iterator[bytes]:
    with _opened(path, setting, **options) as stream:
        sizes = chain([BLOCK] * 2, repeat(16 * BLOCK))  # the first are looked at more closely
        while block := stream.read(next(sizes)) + stream.readline():
            if isinstance(block, str):
                block = plain(block).encode()
            elif b"\r" in block or b"\x1a" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\x1a", b"")
            if b"\0" in block:  # pandas would end a number there
                raise _not_text(path, setting)
            yield block


def plain(text: str) -> str:
    for form, replacement in PLAIN_FORMS.items():
        text = text.replace(form, replacement) if form in text else text  # `in` is much faster
    return unicodedata.normalize("NFC", text)  # or é could name two conditions


def _opened(path: Path, setting: str, **options: Any) -> IO[Any]:
    if path.is_dir():
        raise RnnmemError(f"{path} is a folder. Name a text file in it with {setting}=.")
    with explaining_failure(path, setting):
        return path.open(buffering=BLOCK, **options)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of a digit is zero.
    head = content[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return None


def _not_text(path: Path, setting: str) -> RnnmemError:
    return RnnmemError(
        f"{path} is not a text file, or is corrupt. Save it as CSV, and name that with {setting}=."
    )


def looks_like_text(head: bytes) -> bool:
    text = head[:4096].decode(_marked_encoding(head) or "latin-1", errors="ignore")
    return not CONTROL_CHARACTER.search(text)
