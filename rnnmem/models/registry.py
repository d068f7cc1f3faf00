"""Models by name."""

from rnnmem.models.base import RecurrentModel
from rnnmem.registry import Registry

MODELS = Registry[RecurrentModel]("model")
register_model = MODELS.register
