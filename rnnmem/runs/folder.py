"""The run folder: choosing it, claiming it, and reading its config back."""

import itertools
import shutil
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import yaml

from rnnmem.errors import RnnmemError
from rnnmem.files import PARTIAL, write_text

FORMAT = 1
CONFIG = "config.yaml"
PACKAGES = ("rnnmem", "torch", "lightning", "hydra-core", "numpy", "numba", "scipy")


def claim_dated_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for count in itertools.count(1):
        path = Path("runs", stamp if count == 1 else f"{stamp}_{count}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return path


def require_unused(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        remedy = f", or continue that run with resume={path}" if (path / CONFIG).exists() else ""
        raise RnnmemError(f"{path} is in use and will not be overwritten. Give a new out={remedy}.")


def read_config(folder: Path) -> dict[str, Any]:
    path = folder / CONFIG
    if not path.is_file():
        raise RnnmemError(
            f"{folder} is not a run folder: it has no {CONFIG}. resume= takes the folder of an "
            "earlier run; to start from a checkpoint file, use init_from=."
        )
    try:
        config = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError:
        config = None
    if not isinstance(config, dict) or not isinstance(config.get("format"), int):
        raise RnnmemError(
            f"{path} is damaged. Start a new run from its checkpoints with init_from=."
        )
    if config["format"] > FORMAT:
        raise RnnmemError(f"{folder} was written by a newer rnnmem. Upgrade rnnmem.")
    return config


def set_results_aside(folder: Path, name: str) -> None:
    """Move finished results, and a copy of their network, to `earlier/name` before training on."""
    if not (folder / "metrics.json").exists():
        return
    earlier = folder / "earlier" / name
    earlier.mkdir(parents=True, exist_ok=True)
    shutil.copy(folder / "checkpoints" / "best.ckpt", earlier)
    for pattern in ("report.html", "figures", "arrays.npz", "*.csv", "metrics.json"):
        for path in folder.glob(pattern):
            path.replace(earlier / path.name)


class RunFolder:
    """Nothing is written until `open`, so that a mistake found before then leaves no trace."""

    def __init__(self, out: str | None, resumed: bool) -> None:
        self.path = Path(out).expanduser() if out else None
        self._resumed, self._opened = resumed, False
        if self.path and not resumed:
            require_unused(self.path)

    def open(self, config: dict[str, Any]) -> Path:
        if self.path is None:
            self.path = claim_dated_folder()
        if not self._opened:
            if not self._resumed:
                require_unused(self.path)
            for leftover in self.path.rglob(f".*{PARTIAL}"):
                leftover.unlink()
            self._opened = True
            versions = {"python": python_version(), **{name: version(name) for name in PACKAGES}}
            saved = {"format": FORMAT, **config, "out": str(self.path), "versions": versions}
            write_text(
                self.path / CONFIG, yaml.safe_dump(saved, sort_keys=False, allow_unicode=True)
            )
        return self.path

    @property
    def is_open(self) -> bool:
        return self._opened

    def discard(self) -> None:
        """Remove a folder that this run made. A resumed run's folder always stays."""
        if self.path and self._opened and not self._resumed:
            for name in ("checkpoints", "tensorboard"):
                shutil.rmtree(self.path / name, ignore_errors=True)
            (self.path / CONFIG).unlink()
            if not any(self.path.iterdir()) and self.path.resolve() != Path.cwd():
                self.path.rmdir()
            self._opened = False
