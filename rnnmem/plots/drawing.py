"""Figures that are drawn when they are first used."""

from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, ParamSpec

from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
# A figure shows only part of data this large, so it takes less memory than a copy of them.
MOST_COPIED_BYTES = 50e6


class Drawing:
    """`draw(*args, **kwargs)`, put off. It keeps the data and the plot style as they are now."""

    def __init__(
        self, draw: Callable[Arguments, Figure], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> None:
        self._figure: Figure | Callable[[], Figure]
        if _bytes_in([args, kwargs]) > MOST_COPIED_BYTES:
            self._figure = draw(*args, **kwargs)
        else:
            # Reading the backend would make pyplot choose one.
            style = {key: rcParams[key] for key in rcParams if key != "backend"}
            self._figure = partial(_in_style, style, deepcopy(partial(draw, *args, **kwargs)))

    @property
    def figure(self) -> Figure:
        if not isinstance(self._figure, Figure):
            self._figure = self._figure()  # which lets go of the copied data
        return self._figure


class Figures(dict[str, Any]):
    """A dict that is given drawings, and hands out their figures wherever it gives a value."""

    def __getitem__(self, name: str) -> Any:
        return _drawn(super().__getitem__(name))

    def __iter__(self) -> Iterator[str]:
        """With this defined, `dict(figures)`, `**`, `|` and `copy` go through `__getitem__`."""
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return _drawn(super().get(name, default))

    def setdefault(self, name: str, default: Any = None) -> Any:
        return _drawn(super().setdefault(name, default))

    def pop(self, name: str, *default: Any) -> Any:
        return _drawn(super().pop(name, *default))

    def popitem(self) -> tuple[str, Any]:
        name, value = super().popitem()
        return name, _drawn(value)

    def items(self) -> Any:
        return dict(self).items()

    def values(self) -> Any:
        return dict(self).values()

    def __eq__(self, other: object) -> bool:
        return dict(self) == other

    def __ne__(self, other: object) -> bool:
        return dict(self) != other

    def __repr__(self) -> str:
        return repr(dict(self))


def _drawn(value: Any) -> Any:
    return value.figure if isinstance(value, Drawing) else value


def _in_style(style: dict[str, Any], draw: Callable[[], Figure]) -> Figure:
    with rc_context({key: value for key, value in style.items() if rcParams[key] != value}):
        return draw()


def _bytes_in(data: object) -> int:
    if isinstance(data, Mapping):
        return _bytes_in(list(data.values()))
    if isinstance(data, list | tuple):
        return sum(map(_bytes_in, data))
    return int(getattr(data, "nbytes", 0))
