"""The trained networks that come with the package, by name."""

from importlib.resources import files
from pathlib import Path


def shipped_networks() -> dict[str, Path]:
    folder = Path(str(files("rnnmem.checkpoints")))
    return {path.stem: path for path in sorted(folder.glob("*.ckpt"))}


def is_shipped(name: object) -> bool:
    """A user's own file or run folder of the same name comes first."""
    if not isinstance(name, str) or name not in shipped_networks():
        return False
    return not (Path(name).is_file() or Path(name, "config.yaml").exists())
