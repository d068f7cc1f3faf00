"""A sweep's results on disk: one small JSON file for each finished point."""

import json
from pathlib import Path

import pandas as pd

from rnnmem.errors import RnnmemError
from rnnmem.files import write_text
from rnnmem.runs.grid import Point

FORMAT = 1


class Shards:
    def __init__(self, run_folder: Path, points: list[Point], settings: Point) -> None:
        """`settings` are the flat keys, swept ones aside, that the results depend on."""
        self.settings = json.loads(json.dumps(settings))
        self.folder, self.points = run_folder / "shards", points

    def path(self, index: int) -> Path:
        return self.folder / f"{index:05d}.json"

    def missing(self) -> list[int]:
        """Those not yet saved, or damaged since."""
        return [index for index in range(len(self.points)) if self._rows(index) is None]

    def save(self, index: int, table: pd.DataFrame) -> None:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        shard = {
            "format": FORMAT,
            "point": self.points[index],
            "settings": self.settings,
            "rows": rows,
        }
        write_text(self.path(index), json.dumps(shard))

    def merge(self) -> pd.DataFrame:
        """The one table, in the grid's order."""
        if missing := self.missing():
            names = ", ".join(self.path(index).name for index in missing[:20])
            more = f" and {len(missing) - 20} more" if len(missing) > 20 else ""
            raise RnnmemError(
                f"{len(missing)} of {len(self.points)} shards are missing or damaged: "
                f"{names}{more}. To compute them: rnnmem resume={self.folder.parent}"
            )
        rows = [
            {**point, **row}
            for index, point in enumerate(self.points)
            for row in self._rows(index) or ()
        ]
        # Whole numbers stay whole, though a diverged point leaves gaps among them.
        kinds = {
            name: type(value) for row in rows for name, value in row.items() if value is not None
        }
        whole = [name for name, kind in kinds.items() if kind is int and name not in self.points[0]]
        return pd.DataFrame(rows).astype(dict.fromkeys(whole, "Int64"))

    def _rows(self, index: int) -> list[dict] | None:
        path = self.path(index)
        try:
            shard = json.loads(path.read_bytes())
            if shard["format"] > FORMAT:
                raise RnnmemError(f"{path} was written by a newer rnnmem. Upgrade rnnmem.")
            used, rows = {**shard["settings"], **shard["point"]}, list(shard["rows"])
        except (FileNotFoundError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            return None
        for key, value in (self.settings | self.points[index]).items():
            if used.get(key, value) != value:  # a key that was added since is no change
                raise RnnmemError(
                    f"{path} was computed with {key}={used[key]}, not {value}. "
                    "Restore the run's config.yaml, or start a new sweep."
                )
        return rows
