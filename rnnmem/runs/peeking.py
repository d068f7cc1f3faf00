"""A look at a checkpoint's settings, without the seconds that importing PyTorch takes."""

import pickle
import zipfile
from pathlib import Path
from typing import Any

from rnnmem.errors import RnnmemError
from rnnmem.runs.config import Config
from rnnmem.shipped import is_shipped, shipped_networks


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


def require_checkpoint_file(path: Path) -> None:
    if path.is_dir():
        raise RnnmemError(
            f"{path} is a folder. Name a checkpoint file, such as {path / 'checkpoints/best.ckpt'}."
        )
    if not path.exists():
        raise RnnmemError(
            f"There is no checkpoint {path}. A run keeps its own in checkpoints/best.ckpt, and "
            f"these ship with rnnmem: {', '.join(shipped_networks())}."
        )


class _Blank(dict[Any, Any]):
    def __init__(self, *_: object) -> None:
        pass


class _WithoutObjects(pickle.Unpickler):
    """Imports and runs nothing that the file names: every class and function is a blank."""

    def find_class(self, module: str, name: str) -> type:
        return _Blank

    def persistent_load(self, tensor: object) -> None:
        return None
