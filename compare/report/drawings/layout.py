"""Place the nodes of a graph so that distances on the page follow those along its links."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from ....core.arrays import Floats

_STEPS = 200


def placed(count: int, links: Any) -> Floats:
    """Minimise the stress Σ (|x_i − x_j| − d_ij)²/d_ij² by majorisation, from classical scaling.

    The result is wider than it is high, and the same graph always gets the same places.
    """
    distances = shortest_path(_graph(count, links), directed=False, unweighted=True)
    is_joined = np.isfinite(distances)
    distances[~is_joined] = distances[is_joined].max() / 2 + 1.5
    centring = np.eye(count) - 1 / count
    sizes, directions = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    spots = np.random.default_rng(0).normal(0, 0.05, (count, 2))  # twins would start on one spot
    spots[:, : min(count, 2)] += directions[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_STEPS):
        apart = np.linalg.norm(spots[:, None] - spots, axis=2)
        pulls = weights * distances / np.maximum(apart, 1e-9)
        spots = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ spots
    spots = spots @ np.linalg.svd(spots, full_matrices=False)[2].T
    return np.asarray(spots * np.where(spots[0] > 0, -1, 1)).round(3)


def nearest(count: int, links: Any, most: int) -> list[int]:
    """Return the nodes that are fewest links away from the first link."""
    steps = shortest_path(_graph(count, links), directed=False, unweighted=True, indices=links[0])
    return sorted(np.argsort(steps.min(axis=0), kind="stable")[:most].tolist())


def _graph(count: int, links: Any) -> Any:
    return coo_array((np.ones(len(links)), links.T.astype(np.int32)), (count, count)).tocsr()
