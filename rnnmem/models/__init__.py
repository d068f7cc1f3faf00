"""The networks: a state tuple and one step each."""

from rnnmem.models.base import RecurrentModel
from rnnmem.models.chain import Chain, ChainState
from rnnmem.models.depression import DepressionNetwork, DepressionState
from rnnmem.models.dynamics import DynamicsNetwork
from rnnmem.models.feedback import FeedbackNetwork
from rnnmem.models.gated import GRUNetwork, GRUState, LSTMNetwork, LSTMState
from rnnmem.models.logistic import LogisticNetwork, LogisticState
from rnnmem.models.low_rank import LowRankNetwork
from rnnmem.models.pools import PoolState, SpikingPools
from rnnmem.models.rate import RateNetwork, RateState
from rnnmem.models.registry import register_model
from rnnmem.models.stp import STPNetwork, STPState
from rnnmem.models.synfire import SynfireNetwork, SynfireState
from rnnmem.models.task_network import TaskNetwork

__all__ = [
    "Chain",
    "ChainState",
    "DepressionNetwork",
    "DepressionState",
    "DynamicsNetwork",
    "FeedbackNetwork",
    "GRUNetwork",
    "GRUState",
    "LSTMNetwork",
    "LSTMState",
    "LogisticNetwork",
    "LogisticState",
    "LowRankNetwork",
    "PoolState",
    "RateNetwork",
    "RateState",
    "RecurrentModel",
    "STPNetwork",
    "STPState",
    "SpikingPools",
    "SynfireNetwork",
    "SynfireState",
    "TaskNetwork",
    "register_model",
]
