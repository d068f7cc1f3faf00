"""What a load-and-hold network does with a value that it is left to hold for a long time."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rnnmem.analysis.attractors import distinct_states
from rnnmem.models import LogisticNetwork, LogisticState
from rnnmem.tasks.load_and_hold import BACKGROUND, phases

N_VALUES, MOST_STEPS, CHECK_EVERY = 41, 3000, 100
# Loads the background value and lets it settle, as between trials.
RESET = ((1, BACKGROUND), (9, None))


class Landscape(NamedTuple):
    attractors: np.ndarray  # (attractor, unit), in the order of the values that lead to them
    thresholds: np.ndarray  # loaded values at which the attractor changes
    n_restless: int  # loaded values after which the network never came to rest


def _settle(network: LogisticNetwork, values: Tensor) -> tuple[np.ndarray, np.ndarray]:
    """The state long after loading each value, and whether it is at rest."""
    _, state = network(phases(len(values), *RESET, (1, values)).to(network.weights))
    return _wait(network, state)


def _wait(network: LogisticNetwork, state: LogisticState) -> tuple[np.ndarray, np.ndarray]:
    holding = phases(len(state.activity), (CHECK_EVERY, None)).to(network.weights)
    for _ in range(MOST_STEPS // CHECK_EVERY):
        activity, state = network(holding, state)
        motion = (activity[:, -10:] - activity[:, -1:]).abs().amax(dim=(1, 2))
        if motion.max() < 1e-9:
            break
    return state.activity.cpu().numpy(), (motion < 1e-6).cpu().numpy()


def landscape(network: LogisticNetwork) -> Landscape:
    """The fixed points that loading 41 values from 0 to 1 leads to. Other starts may find more."""
    network = network.member(0).double()
    values = torch.linspace(0, 1, N_VALUES, dtype=torch.float64)
    states, at_rest = _settle(network, values)
    attractors, labels = distinct_states(states[at_rest])
    thresholds = []
    for change in np.flatnonzero(np.diff(labels)):
        low, high = values[at_rest][change : change + 2].tolist()
        for _ in range(2):  # each round narrows the bracket 40-fold
            finer = torch.linspace(low, high, N_VALUES, dtype=torch.float64)
            distances = np.linalg.norm(_settle(network, finer)[0][:, None] - attractors, axis=2)
            first = max(1, int(np.argmax(distances.argmin(axis=1) != labels[change])))
            low, high = finer[first - 1 : first + 1].tolist()
        thresholds.append((low + high) / 2)
    return Landscape(attractors, np.array(thresholds), int((~at_rest).sum()))


def attractors_visited(network: LogisticNetwork, activity: np.ndarray) -> np.ndarray:
    """The attractors of `landscape`, then any others that a noisy run (time, unit) strays to."""
    network = network.member(0).double()
    starts = torch.from_numpy(activity[:: -(-len(activity) // 1000)]).to(network.weights)
    states, at_rest = _wait(network, LogisticState(starts))
    return distinct_states(np.concatenate([landscape(network).attractors, states[at_rest]]))[0]
