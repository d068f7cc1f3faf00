"""Bytes to text. No other module decodes a user's file."""

import codecs
import re
import unicodedata
from pathlib import Path

from rnnmem.errors import RnnmemError

BYTE_ORDER_MARKS = {  # UTF-32 first, because one of its marks begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
PLAIN_FORMS = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",  # a byte-order mark, also where files were joined
    "\N{ZERO WIDTH SPACE}": "",
    "\x1a": "",  # DOS's end of file
}


def read_text(path: Path, setting: str) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and notes on any assumption made in decoding it."""
    content = _read_bytes(path, setting)
    encoding = _marked_encoding(content)
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise _not_text(path, setting) from error
        # Code pages agree on digits and separators, so only names depend on this choice.
        text = content.decode("cp1252", errors="backslashreplace")
        notes.append(f"{path} is not UTF-8, so its names were read as Windows-1252.")
    if CONTROL_CHARACTER.search(text, endpos=4096):
        raise _not_text(path, setting)
    for form, plain in PLAIN_FORMS.items():
        text = text.replace(form, plain)
    return unicodedata.normalize("NFC", text), notes  # or é could name two conditions


def _read_bytes(path: Path, setting: str) -> bytes:
    if path.is_dir():
        raise RnnmemError(f"{path} is a folder. Name a text file in it with {setting}=.")
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError) as error:
        raise RnnmemError(f"{path} does not exist. Check {setting}=.") from error
    except OSError as error:
        raise RnnmemError(
            f"{path} cannot be opened ({error.strerror}). Check {setting}=."
        ) from error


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
