"""The Gauss–Legendre rule of one cell, and what the polynomial through its nodes can tell."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Floats

_NEWTON_STEPS = 3


class Gauss:
    """A rule on [−1, 1]. Each matrix takes values at the nodes to something of their polynomial."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.nodes, self.weights = legendre.leggauss(order)
        #: To its Legendre coefficients. The last two show how well it follows the function.
        self.coefficients = (legendre.legvander(self.nodes, order - 1).T * self.weights) * (
            np.arange(order)[:, None] + 0.5
        )
        #: To its values and its slopes at the two ends.
        self.ends = self.at(np.array([-1.0, 1.0]))
        self.end_slopes = legendre.legval([-1.0, 1.0], legendre.legder(self.coefficients)).T
        #: A rule of twice the order, and the matrix to the values at its nodes.
        self.fine_nodes, self.fine_weights = legendre.leggauss(2 * order)
        self.fine = self.at(self.fine_nodes)
        self._grid = -np.cos(np.linspace(0, np.pi, 4 * order))
        self._on_grid = legendre.legvander(self._grid, order - 1)

    def at(self, places: Floats) -> Floats:
        """Return the matrix to the values at these places."""
        return np.asarray(legendre.legvander(places, self.order - 1) @ self.coefficients)

    def least(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Return where each line's polynomial is least, and its value there."""
        nearest = (coefficients @ self._on_grid.T).argmin(axis=1)
        places, series = self._grid[nearest], coefficients.T
        low, high = (self._grid[(nearest + side).clip(0, len(self._grid) - 1)] for side in (-1, 1))
        slopes = legendre.legder(series)
        bends = legendre.legder(slopes)
        for _ in range(_NEWTON_STEPS):
            slope, bend = (legendre.legval(places, each, tensor=False) for each in (slopes, bends))
            places = (places - slope / np.where(bend > 0, bend, np.inf)).clip(low, high)
        return places, legendre.legval(places, series, tensor=False)


@cache
def gauss(order: int) -> Gauss:
    """Return the rule with so many nodes."""
    return Gauss(order)
