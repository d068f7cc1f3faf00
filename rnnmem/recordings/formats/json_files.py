"""JSON, and JSON Lines."""

import json
import re

from rnnmem.recordings.formats import SPECIFIC, File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.python_objects import read_object
from rnnmem.recordings.memory import require_memory

SURELY_JSON = re.compile(r'[\[\s]*\{\s*"[^\n]*?"\s*:|\[\s*\[')
BYTES_PER_NUMBER = 48  # a Python float, its place in a list, and two copies in arrays


@reads_files(SPECIFIC)
def read_json(file: File) -> Contents | None:
    encoding = json.detect_encoding(file.head)
    if not _is_json(head := file.head.decode(encoding, "ignore").strip()):
        return None
    n_bytes = file.path.stat().st_size * (2 + BYTES_PER_NUMBER * head.count(",") / len(head))
    require_memory(n_bytes, file.settings.memory_limit, f"Reading {file.path}", "Save it as .npz")
    text = file.path.read_text(encoding)
    try:
        source = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        source = [json.loads(line) for line in text.split("\n") if line.strip()]
    contents = read_object(source, str(file.path), "JSON")
    contents.first_index = None
    return contents


def _is_json(head: str) -> bool:
    """A table's header may begin with a bracket too, as in `[Ca],time` or `[0],[1]`."""
    if (is_sure := bool(SURELY_JSON.match(head))) or not head.startswith(("[", "{")):
        return is_sure
    try:
        return json.JSONDecoder().raw_decode(head)[1] == len(head)
    except json.JSONDecodeError as error:  # is it sound up to where it was cut off?
        return "\n" not in head[error.pos :] and error.pos > len(head) // 2
