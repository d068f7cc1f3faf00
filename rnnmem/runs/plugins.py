"""Importing a user's own models and tasks, which their command names."""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from rnnmem.errors import RnnmemError


def import_modules(names: Iterable[str]) -> None:
    for name in names:
        # Python looks in the working directory for a script, but not for an installed command.
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        try:
            import_module(name)
        except (ImportError, ValueError, TypeError) as error:
            raise RnnmemError(
                f"The module {name!r} cannot be imported ({error}). Put it in the working "
                "directory, or install it."
            ) from None


def target_class(target: object, section: str) -> type:
    module, _, name = str(target).rpartition(".")
    if not module:
        raise RnnmemError(f"Name your class as {section}._target_=its_module.ItsClass.")
    import_modules([module])
    kind = getattr(sys.modules[module], name, None)
    if not isinstance(kind, type):
        raise RnnmemError(f"{module} has no class {name}. Check {section}._target_=.")
    return kind
