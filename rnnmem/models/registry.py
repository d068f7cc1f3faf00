"""Models by name. A checkpoint can only name what is here, so loading one imports nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

from rnnmem.errors import RnnmemError
from rnnmem.models.base import RecurrentModel
from rnnmem.settings import checking

Model = TypeVar("Model", bound=type[RecurrentModel])

MODELS: dict[str, type[RecurrentModel]] = {}


def register_model(name: str) -> Callable[[Model], Model]:
    """A class decorator that lets configs and checkpoints refer to a model as `name`."""

    def register(kind: Model) -> Model:
        holder = MODELS.get(name, kind)
        # Defining the same class again, as a notebook cell does, replaces it.
        if (holder.__module__, holder.__qualname__) != (kind.__module__, kind.__qualname__):
            raise RnnmemError(f"The name {name!r} is taken by {holder.__name__}. Choose another.")
        MODELS[name] = kind
        return kind

    return register


def model_name(model: RecurrentModel) -> str:
    for name, kind in MODELS.items():
        if type(model) is kind:
            return name
    raise RnnmemError(
        f"{type(model).__name__} cannot be saved without a name. "
        'Decorate the class with @register_model("its_name").'
    )


def model_class(name: str) -> type[RecurrentModel]:
    if name not in MODELS:
        raise RnnmemError(
            f"No model is registered as {name!r}; there are {', '.join(MODELS)}. "
            "For a model of your own, import the module that registers it first."
        )
    return MODELS[name]


def build_model(name: str, **arguments: Any) -> RecurrentModel:
    kind = model_class(name)
    with checking("model"):
        return kind(**arguments)
