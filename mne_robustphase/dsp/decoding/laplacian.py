"""The discrete Laplacian of scattered electrodes."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

# A third electrode must be this much closer to count as between two others. The slack
# keeps all six neighbours of a triangular layout, whose sides are never quite equal.
_CLEARLY_CLOSER = 0.9


def laplacian_weights(positions: NDArray) -> NDArray[np.float64]:
    """Return the matrix that takes from each electrode the mean of its neighbours.

    Two electrodes are neighbours unless a third is closer to both (the relative
    neighbourhood graph). On a grid that gives the four orthogonal ones.
    """
    distances = cdist(positions, positions)
    detours = np.array([np.maximum(row, distances).min(axis=1) for row in distances])
    neighbors = detours >= _CLEARLY_CLOSER * distances
    np.fill_diagonal(neighbors, False)
    return np.eye(len(positions)) - neighbors / neighbors.sum(axis=1, keepdims=True)
