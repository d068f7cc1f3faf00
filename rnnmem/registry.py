"""Classes by name. A checkpoint can only name what is registered, so loading imports nothing."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, Generic, TypeVar

from rnnmem.errors import RnnmemError
from rnnmem.settings import checking

Thing = TypeVar("Thing")
Kind = TypeVar("Kind", bound=type)


class Registry(Generic[Thing]):
    def __init__(self, section: str, yielding: Collection[str] = ()) -> None:
        """A user's class may take over the `yielding` names, which rnnmem's own came to later."""
        self.section, self._yielding = section, yielding
        self.classes: dict[str, type[Thing]] = {}

    def register(self, name: str) -> Callable[[Kind], Kind]:
        """A class decorator that lets configs and checkpoints refer to the class as `name`."""

        def add(kind: Kind) -> Kind:
            holder = self.classes.get(name, kind)
            # Defining the same class again, as a notebook cell does, replaces it.
            is_same = (holder.__module__, holder.__qualname__) == (
                kind.__module__,
                kind.__qualname__,
            )
            if not (
                is_same or (name in self._yielding and holder.__module__.startswith("rnnmem."))
            ):
                raise RnnmemError(
                    f"The name {name!r} is taken by {holder.__name__}. Choose another."
                )
            self.classes[name] = kind
            return kind

        return add

    def name_of(self, kind: type) -> str:
        for name, registered in self.classes.items():
            if kind is registered:
                return name
        raise RnnmemError(
            f"{kind.__name__} is not a registered {self.section}. "
            f'Decorate the class with @register_{self.section}("its_name").'
        )

    def __getitem__(self, name: str) -> type[Thing]:
        if name not in self.classes:
            raise RnnmemError(
                f"No {self.section} is registered as {name!r}; there are "
                f"{', '.join(self.classes)}. "
                "For one of your own, import its module first, or give imports=[its_module]."
            )
        return self.classes[name]

    def build(self, name: str, offered: dict[str, Any] | None = None, **arguments: Any) -> Thing:
        """`offered` arguments go only to a class that takes them."""
        kind = self[name]
        signature = inspect.signature(kind)
        arguments = {
            k: v for k, v in (offered or {}).items() if k in signature.parameters
        } | arguments
        try:
            signature.bind(**arguments)
        except TypeError as error:
            raise RnnmemError(
                f"The {self.section} settings do not fit {kind.__name__}: {error}."
            ) from None
        with checking(self.section):
            return kind(**arguments)
