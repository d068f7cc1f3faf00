"""The networks: a state tuple and one step each."""

from rnnmem.models.base import RecurrentModel
from rnnmem.models.rate import RateNetwork, RateState
from rnnmem.models.registry import register_model

__all__ = ["RateNetwork", "RateState", "RecurrentModel", "register_model"]
