"""Command-line arguments as people type them, put into Hydra's override grammar."""

import re
from collections.abc import Iterator
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from rnnmem.runs.config import ALIASES, EXTRAS
from rnnmem.runs.paths import names_files

# Like the names of files, their values may hold any character.
TEXT_KEYS = ("out", "data.key", "data.align")
# Names from a file, or a list of them, with or without brackets.
NAME_LIST_KEYS = ("data.units", "data.condition", "data.unit_ids", "data.trial_ids")
# A comma in these makes a list, never a sweep.
LIST_KEYS = ("data.axes", "data.window", "perturb.window")
# Always a list, in which a whole number stays a number.
PICK_KEYS = ("perturb.units", "perturb.regions")
# What lies between brackets and commas, where it has no quotes of its own.
PIECE = re.compile(
    r"""(?P<key>\s*[A-Za-z_]{2,}\s*:)?\s*"""
    r"""(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|(?P<bare>(?:\$\{[^}]*\}|[^\[\]{},])*))"""
)
PLAIN = re.compile(r"[A-Za-z_]\w*|[-+]?(0|[1-9]\d*|\d*\.\d+|\d+\.)([eE][-+]?\d+)?|", re.ASCII)


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def to_override(argument: str, multirun: bool) -> str:
    key, equals, value = argument.partition("=")
    name = key.lstrip("+")
    if equals and (group := ALIASES.get(name, key)) in EXTRAS:
        names = "" if value in ("null", "false") else value
        is_bare_list = not names or not (names.startswith("[") or multirun)
        return f"{group}=[{names}]" if is_bare_list else f"{group}={names}"
    if not equals or key.startswith("-") or value in ("", "null"):
        return argument
    if name in LIST_KEYS and "," in value and not value.startswith(("[", "'", '"')):
        return f"{key}=[{value}]"
    if name == "inputs" and re.search(r"^\[.*\]$|(^|,)\s*\{", value, re.S) and not _exists(value):
        return f"{key}={_as_lists(value, multirun)}"
    if name in PICK_KEYS and not value.startswith("${"):
        return (
            argument
            if value[0] == "[" and _parses(argument)
            else f"{key}={_as_lists(value, multirun)}"
        )
    if name in NAME_LIST_KEYS and value[0] not in "'\"[" and "," in value:
        # Under -m, a comma between bare names sweeps, as it does elsewhere.
        return f"{key}={_quote_each(value)}" if multirun else f"{key}=[{_quote_each(value)}]"
    if not (name in (*TEXT_KEYS, *NAME_LIST_KEYS) or names_files(name, is_list=value[0] == "[")):
        return argument
    if _exists(value):
        return f"{key}={quote(value.replace('${', chr(92) + '${'))}"
    if ("'" in value or '"' in value or (multirun and value[0] == "[")) and _parses(argument):
        return argument
    if value.startswith("[") and value.endswith("]"):
        return f"{key}=[{_quote_each(value[1:-1])}]"
    return f"{key}={_quote_each(value) if multirun else quote(value)}"


def as_typed(override: str) -> str:
    """Without the quotes that `to_override` would put back."""
    bare = re.sub(r"='([^'\\]*)'$", r"=\1", override)
    return bare if to_override(bare, multirun=False) == override else override


def value_of(key: str, overrides: list[str]) -> str | None:
    """What the last override of `key` gives it; the first of its values, if it is swept."""
    for argument in reversed(overrides):
        if argument.startswith(f"{key}="):
            override = OverridesParser.create().parse_override(argument)
            is_swept = override.is_sweep_override() and override.is_discrete_sweep()
            value = next(override.sweep_iterator()) if is_swept else override.value()
            value = value.text if isinstance(value, QuotedString) else value
            return None if value in (None, "") else str(value).replace("\\${", "${")
    return None


def _as_lists(value: str, multirun: bool) -> str:
    """One list, or one for each value of a sweep. Hydra would merge a bare dict, key by key."""
    items, depth = [""], 0
    for piece, mark in _pieces(value):
        depth += (mark in ("[", "{")) - (mark in ("]", "}"))
        items[-1] += piece
        if mark == "," and not depth:
            items.append("")
        else:
            items[-1] += mark
    items = [item for item in items if item]
    if not multirun and len(items) > 1:
        return f"[{','.join(items)}]"
    return ",".join(item if item[0] == "[" or item == "null" else f"[{item}]" for item in items)


def _pieces(value: str) -> Iterator[tuple[str, str]]:
    """Each name or number, quoted if it must be, and the character after it."""
    place = 0
    while place < len(value) and (match := PIECE.match(value, place)):
        piece, bare = match[0].strip(), (match["bare"] or "").strip()
        if not PLAIN.fullmatch(bare) and not bare.startswith("${"):
            piece = (match["key"] or "").strip() + quote(bare)
        yield piece, value[match.end() : match.end() + 1]
        place = match.end() + 1


def _quote_each(values: str) -> str:
    return ",".join(quote(item.strip()) for item in values.split(",") if item.strip())


def _exists(path: str) -> bool:
    try:
        return Path(path).exists()
    except OSError:  # a long list is too long for a file name
        return False


def _parses(argument: str) -> bool:
    try:
        OverridesParser.create().parse_override(argument)
    except HydraException:
        return False
    return True
