"""The settings that name files."""

from pathlib import Path
from typing import Any

from rnnmem.recordings.paths import checked_path, existing_file
from rnnmem.runs.config import Config, assign, flatten
from rnnmem.shipped import is_shipped

FILE_KEYS = ("resume", "init_from", "data.trials", "inputs")
# A list in these holds the values themselves, and not the names of files.
FILE_OR_LIST_KEYS = (
    "data.epochs",
    "regions",
    "constraints.cell_types",
    "constraints.mask",
    "constraints.frozen_mask",
)
BY_KEYS = "keys"  # as regions: the arrays that data.key joins


def names_files(key: str, is_list: bool) -> bool:
    """Any `path` does, so that a user's own task can have one too."""
    if key in FILE_OR_LIST_KEYS:
        return not is_list
    return key in FILE_KEYS or key.endswith(".path")


def with_absolute_paths(config: Config) -> Config:
    """So that a run can be resumed or fine-tuned from any working directory."""
    result: Config = {}
    for key, value in flatten(config).items():
        is_file = names_files(key, isinstance(value, list))
        is_name = key == "init_from" and is_shipped(value)
        is_name |= key == "regions" and value == BY_KEYS and not Path(BY_KEYS).is_file()
        assign(result, key, _absolute(value) if is_file and not is_name else value)
    return result


def _absolute(path: Any) -> Any:
    if isinstance(path, list):
        return [_absolute(item) for item in path]
    if isinstance(path, dict):  # an entry of `inputs`
        return {key: _absolute(own) if _is_file(key, own) else own for key, own in path.items()}
    return str(checked_path(path).absolute()) if path and isinstance(path, str) else path


def _is_file(key: str, value: Any) -> bool:
    """`events` may name a column instead. As in the reader, a file comes first."""
    if key == "events" and isinstance(value, str):
        return existing_file(value) is not None
    return key == "path"
