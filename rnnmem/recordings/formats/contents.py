"""What a file or an object holds, by name."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.stored import StoredArray, last_name, n_long_axes
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.paths import missing
from rnnmem.recordings.wording import counted

MOST_LISTED = 12  # an HDF5 file can hold thousands of datasets
READERS = ("read", "text", "stamps", "spikes", "table")


class Contents:
    """The arrays of one source. A format that opens them one at a time overrides `_stored`."""

    def __init__(
        self,
        format: str,
        label: object,
        arrays: Iterable[StoredArray] = (),
        first_index: int | None = 0,
    ) -> None:
        self.format = format
        self.label = str(label)
        self.first_index = first_index  # of a sample; None if the format has no rule
        self.preferred: list[str] = []  # the candidates when no key is given, if not all
        self.trial_tables: dict[str, Callable[[], Table]] = {}  # "trials" needs no naming
        self._arrays = {array.name: array for array in arrays}
        self._opened: dict[str, StoredArray | None] = {}

    @classmethod
    def of_table(cls, format: str, table: Table) -> "Contents":
        array = StoredArray("", table.shape, table=lambda: table)
        return cls(format, table.label, [array], first_index=None)

    def add(self, array: StoredArray) -> None:
        """Takes the place of any array of that name."""
        self._arrays[array.name] = array

    def get(self, name: str) -> StoredArray | None:
        """Damage, now or when it is read, is reported as an `RnnmemError`."""
        guard = explaining_failure(self.label)
        if name not in self._arrays and name not in self._opened:
            self._opened[name] = guard(self._stored)(name)
        if (array := self._arrays.get(name) or self._opened[name]) is None:
            return None
        guarded = {field: own for field in READERS if (own := getattr(array, field))}
        return replace(array, **{field: guard(own) for field, own in guarded.items()})

    def names(self, parent: str | None = None) -> list[str]:
        """All of them, or those directly in a struct or group, as "day." or "" names it."""
        with explaining_failure(self.label):
            names = dict.fromkeys([*self._arrays, *self._stored_names(parent)])
        return [name for name in names if parent is None or parent_of(name) == parent]

    def arrays(self, names: Iterable[str] | None = None) -> list[StoredArray]:
        return list(filter(None, map(self.get, self.names() if names is None else names)))

    @property
    def has_names(self) -> bool:
        """Whether it can hold more than the recording itself."""
        return not self.lone_table() and bool(self.trial_tables or list(self._arrays) != [""])

    def lone_table(self) -> StoredArray | None:
        """The table that is all that the source holds, if it is one."""
        first, *others = self._arrays.values() or [None]
        return self.get(first.name) if first and first.table and not others else None

    def label_of(self, array: StoredArray) -> str:
        return f"{array.name} in {self.label}" if array.name else self.label

    def named(self, key: str, setting: str = "data.key") -> StoredArray:
        """The end of a name is enough, if no other has it."""
        if array := self.get(name := key.strip("/")):
            return array
        names, short = self.names(), re.sub(r"/(data|spike_times)$", "", name)
        endings = [own for own in names if re.search(rf"(^|[./]){re.escape(short)}$", own)]
        if names == [""]:
            raise RnnmemError(
                f"{self.label} holds one array, which has no name. Leave out {setting}={key}."
            )
        if not endings:
            holds = describe(self.arrays(), setting) if names else "none."
            raise RnnmemError(f"{self.label} has no array called {key!r}. It holds {holds}")
        return self.only(self.arrays([short] if short in endings else endings), setting)

    def only(self, arrays: list[StoredArray], setting: str = "data.key") -> StoredArray:
        """The one that could be meant. Scalars and text leave no doubt about the choice."""
        if not arrays:
            raise RnnmemError(f"{self.label} holds no arrays. Give another file with data.path=.")
        if len(candidates := list(filter(holds_data, arrays)) or arrays) > 1:
            raise RnnmemError(f"{self.label} holds {describe(arrays, setting)}")
        return candidates[0]

    def _stored(self, name: str) -> StoredArray | None:
        return None

    def _stored_names(self, parent: str | None) -> Iterable[str]:
        return ()


def holds_data(array: StoredArray) -> bool:
    return not array.refusal and bool(array.spikes or array.table or n_long_axes(array.shape))


def parent_of(name: str) -> str:
    return name.removesuffix(last_name(name))


def describe(arrays: list[StoredArray], setting: str) -> str:
    """List the arrays, those that could be activity first, and say how to choose."""
    arrays = sorted(arrays, key=lambda array: (bool(array.refusal), n_long_axes(array.shape) < 2))
    listed = [
        f"{array.name} {array.shape or ''}".strip() + " [not numeric]" * bool(array.refusal)
        for array in arrays[:MOST_LISTED]
    ]
    if len(arrays) > MOST_LISTED:
        listed.append(f"and {len(arrays) - MOST_LISTED} more")
    best = arrays[0]
    remedy = f"Choose one, for example with {setting}={best.name}."
    if setting == "data.key" and best.refusal:
        remedy = f"{best.name} {best.refusal}"
    elif setting == "data.key" and len(best.shape) < 2 and not (best.spikes or best.table):
        remedy = (
            "None is a numeric array of time by unit. Resave the activity as one or, for spike "
            "times, give data.kind=spikes and name them with data.key=, as a list or a pattern "
            "if each unit has its own."
        )
    return f"{counted(len(arrays), 'array')}: {', '.join(listed)}. {remedy}"


@contextmanager
def explaining_failure(path: object, setting: str = "data.path") -> Iterator[None]:
    try:
        yield
    except (RnnmemError, MemoryError):
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise missing(error.filename or path, setting) from error
    except (PermissionError, BlockingIOError) as error:
        raise RnnmemError(
            f"{path} cannot be opened. Check its permissions, and that no program is writing it."
        ) from error
    except Exception as error:  # on damaged bytes, the parsers raise errors of almost any type
        cause = textwrap.shorten(str(error.__cause__ or error), 200)
        raise RnnmemError(
            f"{path} cannot be read, and may be truncated or corrupt ({cause}). "
            "Copy or save it again."
        ) from error
