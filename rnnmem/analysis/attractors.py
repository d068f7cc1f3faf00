"""Where a memory ends up: distinct resting states, and a noisy run's visits to them."""

import numpy as np


def distinct_states(states: np.ndarray, tolerance: float = 1e-3) -> tuple[np.ndarray, np.ndarray]:
    """The different rows of (trial, unit) in order of appearance, and which one each row is."""
    found: list[np.ndarray] = []
    labels = []
    for state in states:
        same = [np.abs(state - other).max() < tolerance for other in found]
        if not any(same):
            found.append(state)
        labels.append(same.index(True) if any(same) else len(found) - 1)
    return np.reshape(found, (-1, states.shape[1])), np.array(labels, dtype=int)


def count_switches(activity: np.ndarray, attractors: np.ndarray) -> int:
    """How often (time, unit) activity passes from one of the attractors to another.

    It has arrived at one when it is nearer than a quarter of the way to that one's nearest
    neighbour, so jitter about the boundary between two does not count.
    """
    if len(attractors) < 2:
        return 0
    between = np.linalg.norm(attractors[:, None] - attractors, axis=2)
    reach = np.sort(between, axis=1)[:, 1] / 4
    is_near = np.linalg.norm(activity[:, None] - attractors, axis=2) < reach
    visits = is_near.argmax(axis=1)[is_near.any(axis=1)]
    return int(np.count_nonzero(np.diff(visits)))
