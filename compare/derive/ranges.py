"""The box of the ranged parameters, and the points in it that tell regions apart.

A point is a row of shares, from 0 at each parameter's low end to 1 at its high end. A region is
given by its margins: a row for each condition, which is at least 0 where that holds.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.spatial import KDTree
from scipy.stats import qmc

from ...core.arrays import Floats
from .numeric import Values

Margins = Callable[[Floats], Floats]
#: The very ends are left out, since a formula may have only a limit there.
_EDGE = 1e-9
_SPREAD, _ROUNDS, _TRIES, _CROSSINGS = 256, 14, 12, 6


class Ranges:
    """The parameters as symbols, whose signs are known."""

    def __init__(self, ranges: Mapping[str, Sequence[Any]], seed: int) -> None:
        self.ends = dict(ranges)
        self.symbols = [
            sp.Symbol(name, real=True, positive=low >= 0 or None, negative=high <= 0 or None)
            for name, (low, high, *_) in ranges.items()
        ]
        self._random = np.random.default_rng(seed)

    def at(self, points: Floats) -> dict[Any, Floats]:
        """Return a column of values for each symbol."""
        found = {}
        columns = points.clip(_EDGE, 1 - _EDGE).T[:, :, None]
        for symbol, (low, high, *log), shares in zip(
            self.symbols, self.ends.values(), columns, strict=True
        ):
            found[symbol] = low * (high / low) ** shares if log else low + (high - low) * shares
        return found

    def one(self, point: Floats) -> Values:
        """Return the numbers of one point."""
        return {symbol: column.item() for symbol, column in self.at(point[None]).items()}

    def point(self, at: Values) -> Floats:
        """Return the shares of these numbers, in a row for each."""
        shares = []
        for symbol, (low, high, *log) in zip(self.symbols, self.ends.values(), strict=True):
            sizes = (np.log if log else np.array)([low, high, *np.ravel(at[symbol])])
            shares.append((sizes[2:] - sizes[0]) / (sizes[1] - sizes[0]))
        return np.column_stack(shares)

    def spread(self) -> Floats:
        """Return points all over the box, on its faces and edges, and at its corners."""
        inner = qmc.Sobol(len(self.symbols), rng=self._random).random(_SPREAD)
        faces = np.where(self._random.random(inner.shape) < 0.5, inner.round(), inner)
        return np.vstack([inner, np.unique(np.vstack([faces, inner.round()]), axis=0)])

    def probes(self, margins: Margins, points: Floats, offsets: Sequence[float]) -> Floats:
        """Return points at these distances on both sides of a region's borders.

        A condition that holds at all `points` may still fail in some corner of the region, so each
        is first made as small as a random search can make it while the others hold.
        """
        known = margins(points)
        if not (known >= 0).all(axis=0).any():
            return points[:0]
        lowest = self._lowest(margins, points, known)
        points, known = np.vstack([points, lowest]), np.hstack([known, margins(lowest)])
        fails = ~(known >= 0)
        counts = fails.sum(axis=0) + self._random.random(len(points))
        chosen = {
            k for row in fails for k in sorted(np.flatnonzero(row), key=counts.item)[:_CROSSINGS]
        }
        if not chosen:
            return points[:0]
        outer, inside = points[sorted(chosen)], points[counts < 1]
        inner = inside[KDTree(inside).query(outer)[1]]
        way = (outer - inner) / np.linalg.norm(outer - inner, axis=1, keepdims=True)
        for _ in range(int(-np.log2(min(offsets))) + 5):
            middle = (inner + outer) / 2
            holds = np.reshape((margins(middle) >= 0).all(axis=0), (-1, 1))
            inner, outer = np.where(holds, middle, inner), np.where(holds, outer, middle)
        beside = [inner + side * offset * way for offset in offsets for side in (1, -1)]
        return np.unique(
            np.vstack([lowest[fails[:, -len(lowest) :].any(axis=0)], *beside]).clip(0, 1), axis=0
        )

    def _lowest(self, margins: Margins, points: Floats, known: Floats) -> Floats:
        def scores(found: Floats) -> Floats:
            others_fail = (found < 0).sum(axis=0) > (found < 0)
            return np.where(others_fail | np.isnan(found), np.inf, found)

        each = np.arange(len(known))
        best, least = points[scores(known).argmin(axis=1)], scores(known).min(axis=1)
        for step in 0.3 * 0.6 ** np.arange(_ROUNDS):
            moves = self._random.normal(0, step, (len(known), _TRIES, points.shape[1]))
            tried = (best[:, None] + moves).clip(0, 1)
            found = scores(margins(tried.reshape(-1, points.shape[1])))
            own = found.reshape(len(known), len(known), _TRIES)[each, each]
            is_lower = (own.min(axis=1) < least) & (least >= 0)
            best = np.where(is_lower[:, None], tried[each, own.argmin(axis=1)], best)
            least = np.where(is_lower, own.min(axis=1), least)
        return np.asarray(best)


def deepest(points: Floats, others: Floats) -> Floats:
    """Return the one of `points` that is farthest from the `others`, and not on a face."""
    room = KDTree(others).query(points)[0] if len(others) else np.ones(len(points))
    return np.asarray(points[np.argmax(room * (np.minimum(points, 1 - points).min(axis=1) + 1e-3))])


def scattered(points: Floats, taken: Sequence[Floats], count: int) -> list[Floats]:
    """Return some of the points, each as far as can be from those before it."""
    found = list(taken)
    for _ in range(count):
        room = KDTree(found).query(points)[0]
        found += [points[room.argmax()]] if room.max() > 0.02 else []
    return found[len(taken) :]
