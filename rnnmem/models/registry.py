"""Models by name."""

from rnnmem.models.base import RecurrentModel
from rnnmem.registry import Registry

MODELS = Registry[RecurrentModel]("model", yielding=("dynamics", "gru", "low_rank", "lstm"))
register_model = MODELS.register
