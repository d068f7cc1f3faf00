"""Finding arrays among MATLAB's structs and cells, by names such as `session.trials(2).rates`."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from rnnmem.recordings.stacks import stack
from rnnmem.recordings.stored import Part, StoredArray, not_numbers, unreadable
from rnnmem.recordings.units import listed

# A struct's fields are opened only when they are asked for.
Struct = dict[str, Callable[[], "Node"]]
# An object array stands for a cell array or for a struct array, even of one element.
Node = StoredArray | Struct | np.ndarray

STEP = re.compile(r"[({]([\d, ]+)[)}]|([^./(){}]+)")
Step = str | tuple[int, ...]


def find_arrays(variables: Struct, key: str | None) -> list[StoredArray]:
    """The array that `key` names or, failing that, all of them."""
    if key is not None:
        with suppress(LookupError):
            return [_array(variables, str(key).strip("/"))]
    arrays = []
    for name in _names(variables):
        with suppress(LookupError):  # a field that only some cells have
            arrays.append(_array(variables, name))
    return arrays


def _array(variables: Struct, name: str) -> StoredArray:
    if STEP.sub("", name).strip("./"):
        raise KeyError(name)
    steps: list[Step] = [
        field or tuple(int(number) - 1 for number in re.findall(r"\d+", subscripts))
        for subscripts, field in STEP.findall(name)
    ]
    return stack(name, list(_parts(variables, steps, (0,))))


def _parts(node: Node, steps: list[Step], index: tuple[int, ...]) -> Iterator[Part]:
    step = steps[0] if steps else None
    if isinstance(node, StoredArray):
        if steps and 0 not in node.shape:
            raise KeyError(step)
        yield Part(index, node)
    elif isinstance(node, dict):
        if step is None:
            advice = f"Add a field to its name, after a dot: {listed(list(node))}."
            yield Part(
                index, unreadable("", (1, 1), f"{not_numbers('a MATLAB struct array')} {advice}")
            )
        else:
            yield from _parts(node[str(step)](), steps[1:], index)
    elif isinstance(step, tuple):
        if len(step) not in (1, node.ndim) or min(step) < 0:
            raise IndexError(step)
        chosen = node.ravel(order="F")[step] if len(step) == 1 else node[step]
        yield from _parts(chosen, steps[1:], index)
    else:
        elements = node.ravel() if node.size == max(node.shape) else node
        for place in np.ndindex(elements.shape):
            yield from _parts(elements[place], steps, (*index, *place))


def _names(node: Node, name: str = "") -> Iterator[str]:
    if isinstance(node, dict):
        for field, open_field in node.items():
            yield from _names(open_field(), f"{name}.{field}" if name else field)
    elif isinstance(node, StoredArray):
        yield name
    else:
        nested = next((each for each in node.flat if not isinstance(each, StoredArray)), None)
        yield from [name] if nested is None else _names(nested, name)
