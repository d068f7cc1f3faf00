"""MAT files, whose arrays have names such as `session.trials(2).rates`."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import h5py
import numpy as np

from rnnmem.recordings.formats import SPECIFIC, File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.matlab.nodes import Node, Struct, open_mat5, open_mat73
from rnnmem.recordings.formats.stacks import stack
from rnnmem.recordings.formats.stored import Part, StoredArray, unreadable
from rnnmem.recordings.real_arrays import not_numbers
from rnnmem.recordings.wording import listed

STEP = re.compile(r"[({]([\d, ]+)[)}]|([^./(){}]+)")
Step = str | tuple[int, ...]


@reads_files(SPECIFIC)
def read_mat(file: File) -> Contents | None:
    path, head = file.path, file.head
    if head and h5py.is_hdf5(path):
        if not head.startswith(b"MATLAB 7.3"):
            return None
        root = file.files.enter_context(h5py.File(path, "r"))
        return Workspace("MAT v7.3", path, open_mat73(root))
    if re.match(rb"MATLAB \S+ MAT-file", head) or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Workspace("MAT v5", path, open_mat5(path, file.settings.memory_limit))
    return None


class Workspace(Contents):
    """Structs and cells are opened only when an array in them is asked for."""

    def __init__(self, format: str, label: object, variables: Struct) -> None:
        super().__init__(format, label, first_index=1)
        self._variables = variables

    def _stored(self, name: str) -> StoredArray | None:
        with suppress(LookupError):  # also a field that only some cells have
            return stack(name, list(_parts(self._variables, _steps(name), (0,))))
        return None

    def _stored_names(self, parent: str | None) -> Iterable[str]:
        if parent is None:
            return _names(self._variables)
        with suppress(LookupError):
            for _, node in _reached(self._variables, _steps(parent), ()):
                if isinstance(node, dict):
                    return [parent + field for field in node]
        return ()


def _steps(name: str) -> list[Step]:
    if STEP.sub("", name).strip("./"):
        raise KeyError(name)
    return [
        field or tuple(int(number) - 1 for number in re.findall(r"\d+", subscripts))
        for subscripts, field in STEP.findall(name)
    ]


def _parts(variables: Struct, steps: list[Step], index: tuple[int, ...]) -> Iterator[Part]:
    for place, node in _reached(variables, steps, index):
        if isinstance(node, dict):
            advice = f"Add a field to its name, after a dot: {listed(list(node))}."
            node = unreadable("", (1, 1), f"{not_numbers('a MATLAB struct array')} {advice}")
        yield Part(place, node)


def _reached(
    node: Node, steps: list[Step], index: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], StoredArray | Struct]]:
    """What the steps lead to, in every element of the cells and struct arrays on the way."""
    step = steps[0] if steps else None
    if isinstance(node, StoredArray):
        if steps and 0 not in node.shape:
            raise KeyError(step)
        yield index, node
    elif isinstance(node, dict):
        if step is None:
            yield index, node
        else:
            yield from _reached(node[str(step)](), steps[1:], index)
    elif isinstance(step, tuple):
        if len(step) not in (1, node.ndim) or min(step) < 0:
            raise IndexError(step)
        chosen = node.ravel(order="F")[step] if len(step) == 1 else node[step]
        yield from _reached(chosen(), steps[1:], index)
    else:
        elements = node.ravel() if node.size == max(node.shape) else node
        for place in np.ndindex(elements.shape):
            yield from _reached(elements[place](), steps, (*index, *place))


def _names(node: Node, name: str = "") -> Iterator[str]:
    """Of a cell array or a struct array, the first element that is not empty stands for all."""
    leaves = (own for _, own in _reached(node, [], ()) if isinstance(own, dict) or own.size)
    if isinstance(first := next(leaves, None), dict):
        for field, open_field in first.items():
            yield from _names(open_field(), f"{name}.{field}" if name else field)
    else:
        yield name
