"""The trained networks that come with the package, by name."""

from importlib.resources import files
from pathlib import Path

from rnnmem.errors import RnnmemError


def shipped_networks() -> dict[str, Path]:
    folder = Path(str(files("rnnmem.checkpoints")))
    return {path.stem: path for path in sorted(folder.glob("*.ckpt"))}


def is_shipped(name: object) -> bool:
    """A user's own file or run folder of the same name comes first."""
    if not isinstance(name, str) or name not in shipped_networks():
        return False
    return not (Path(name).is_file() or Path(name, "config.yaml").exists())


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
