"""A look at a checkpoint's settings, without the seconds that importing PyTorch takes."""

import pickle
import zipfile
from pathlib import Path
from typing import Any

from rnnmem.runs.config import Config
from rnnmem.shipped import is_shipped, require_checkpoint_file, shipped_networks


def checkpoint_config(source: str) -> Config | None:
    """The config of the run that made it, or None if in doubt: `read_checkpoint` is the judge."""
    path = shipped_networks()[source] if is_shipped(source) else Path(source).expanduser()
    require_checkpoint_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            (name,) = (name for name in archive.namelist() if name.endswith("/data.pkl"))
            with archive.open(name) as file:
                ours = _WithoutObjects(file).load()["rnnmem"]
        return {
            **ours["config"],
            "model": {"name": ours["model"]["name"], **ours["model"]["arguments"]},
        }
    except Exception:  # a damaged archive fails in too many ways to list
        return None


class _Blank(dict[Any, Any]):
    def __init__(self, *_: object) -> None:
        pass


class _WithoutObjects(pickle.Unpickler):
    """Imports and runs nothing that the file names: every class and function is a blank."""

    def find_class(self, module: str, name: str) -> type:
        return _Blank

    def persistent_load(self, tensor: object) -> None:
        return None
