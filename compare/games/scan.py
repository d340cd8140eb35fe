"""The least loss of a leader with one variable, where each value costs a solve of its followers.

A spread of values only shows where to look. The best is then closed in on, until the loss on both
sides is higher by more than its error. Another dip may lie between the values, so this is `local`.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar

_EVEN, _FINER, _DIPS = 9, 4, 2
_POWERS = 10.0 ** np.arange(-4, 9)
#: The distances from the best value, as shares of it, at which the loss may be seen to rise.
_SIDES = 10.0 ** np.arange(-6, 0)


class Scan:
    """`loss` gives a value and its error. It is ∞ where the move is not allowed or has no reply."""

    def __init__(
        self, loss: Callable[[float], tuple[float, float]], lower: float, upper: float
    ) -> None:
        self._loss, self.lower, self.upper = loss, lower, upper
        self.tried: dict[float, tuple[float, float]] = {}

    def at(self, x: float) -> float:
        """Return the loss at x."""
        if (x := float(x)) not in self.tried:
            self.tried[x] = self._loss(x)
        return self.tried[x][0]

    def best(self) -> float:
        """Return the best value that is found. Nothing may have been tried before."""
        low, high = self.lower, self.upper
        if np.isfinite(high - low):
            spread = np.append(np.linspace(low, high, _EVEN), low + (high - low) * _POWERS[1:3])
        else:
            origin = float(np.clip(0, low, high))
            spread = (origin + np.concatenate([[0], _POWERS, -_POWERS])).clip(low, high)
        places = np.unique(spread).tolist()
        losses = [np.inf, *map(self.at, places), np.inf]
        dips = [k for k in range(len(places)) if losses[k] > losses[k + 1] <= losses[k + 2]]
        for k in sorted(dips, key=lambda k: losses[k + 1])[:_DIPS]:
            for left, right in pairwise(places[max(k - 1, 0) : k + 2]):
                for x in np.linspace(left, right, _FINER * (1 + (right > 3 * left > 0)))[1:-1]:
                    self.at(x)
            self.within(places[max(k - 1, 0)], places[min(k + 1, len(places) - 1)])
        return min(self.tried, key=self.at)

    def within(self, low: float, high: float) -> float:
        """Return the best value between two, by Brent's method around the best that was tried."""
        low, high = max(low, self.lower), min(high, self.upper)
        for x in (low, high):
            self.at(x)
        places = sorted(x for x in self.tried if low <= x <= high)
        k = int(np.argmin([self.at(x) for x in places]))
        left, right = places[max(k - 1, 0)], places[min(k + 1, len(places) - 1)]
        if k in (0, len(places) - 1):  # an end is the best, unless the loss falls away from it
            inside = places[k] + 1e-4 * (left + right - 2 * places[k])
            if self.at(inside) >= self.at(places[k]):
                return places[k]
        worst = max((loss for loss, _ in self.tried.values() if np.isfinite(loss)), default=0)
        minimize_scalar(
            lambda x: min(self.at(x), worst + abs(worst)),
            bounds=(left, right),
            options={"xatol": 1e-6 * (right - left), "maxiter": 40},
        )
        return min((x for x in self.tried if low <= x <= high), key=self.at)

    def sides(self, x: float) -> list[float] | None:
        """Return the nearest values around x that are surely worse, or x itself at a bound."""
        found, size = [], abs(x) or min(abs(other) for other in self.tried if other)
        for side, end in ((-1, self.lower), (1, self.upper)):
            beside = (
                float(np.clip(x + side * share * size, self.lower, self.upper)) for share in _SIDES
            )
            found += [next((y for y in beside if y == end == x or self.is_worse(y, x)), np.nan)]
        return None if np.isnan(found).any() else found

    def is_worse(self, x: float, other: float) -> bool:
        """Whether the loss at x is higher than at the other, errors included."""
        return self.at(x) - self.at(other) > self.tried[x][1] + self.tried[other][1]
