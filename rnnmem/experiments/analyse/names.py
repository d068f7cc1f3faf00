"""The names and regions of a checkpoint's units, and picking units by them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.training.checkpoints import Checkpoint

MOST_LISTED = 8


@dataclass
class Names:
    """Recorded neurons are the first units. Any others have no name and no region."""

    n_units: int
    units: list[str]
    regions: list[str]
    numbers_are_names: bool
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, saved: Checkpoint, n_units: int) -> "Names":
        units, regions = (saved.recording.get(name) or [] for name in ("units", "regions"))
        return cls(n_units, units, regions, saved.model_name == "dynamics")

    def columns(self) -> dict[str, list[str]]:
        """For a table with a row for each unit."""
        prefix = "hidden " if self.units else ""
        others = [f"{prefix}{index}" for index in range(len(self.units), self.n_units)]
        regions = self.regions + [""] * (self.n_units - len(self.regions))
        return {"unit": self.units + others, "region": regions}

    def pick(self, units: Sequence[int | str], regions: Sequence[int | str]) -> np.ndarray:
        """A mask of these units, and of all those in these regions."""
        if regions and not self.regions:
            raise RnnmemError(
                "This checkpoint keeps no regions. Fit with regions=, or give perturb.units."
            )
        mask = np.zeros(self.n_units, dtype=bool)
        for unit in units:
            mask[self._places_of(unit)] = True
        for region in regions:
            mask[_find(str(region), self.regions, "perturb.regions", "region")] = True
        return mask

    def _places_of(self, unit: int | str) -> list[int]:
        name = str(unit)
        if self.numbers_are_names or (self.units and isinstance(unit, str)):
            return _find(name, self.units, "perturb.units", "neuron")
        if not name.isdecimal() or (index := int(name)) >= self.n_units:
            raise RnnmemError(
                f"perturb.units must be below the network's {self.n_units}, counted from 0; "
                f"got {unit!r}."
            )
        if name in self.units and (place := self.units.index(name)) != index:
            self.warnings.append(
                f"{index} in perturb.units was taken as an index. The neuron named {name} has "
                f"the index {place}."
            )
        return [index]


def _find(name: str, names: list[str], setting: str, kind: str) -> list[int]:
    if places := [place for place, own in enumerate(names) if own == name]:
        return places
    known = list(dict.fromkeys([*get_close_matches(name, set(names)), *names]))
    more = f", and {len(known) - MOST_LISTED} more" * (len(known) > MOST_LISTED)
    raise RnnmemError(
        f"{setting}: no {kind} is named {name!r}. The checkpoint has "
        f"{', '.join(map(repr, known[:MOST_LISTED]))}{more}."
    )
