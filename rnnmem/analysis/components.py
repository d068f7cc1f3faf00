"""Trajectories in their principal components."""

from collections.abc import Callable

import numpy as np
from sklearn.decomposition import PCA


def first_three_components(activity: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A projection of (..., unit) onto those of `activity`. Any that it lacks are 0."""
    pooled = activity.reshape(-1, activity.shape[-1])
    pca = PCA(min(3, *pooled.shape), random_state=0).fit(pooled)
    axes = np.pad(pca.components_, ((0, 3 - pca.n_components_), (0, 0)))
    return lambda other: (other - pca.mean_) @ axes.T
