"""Seek the points of the support at which a first stage cannot be served, however rare they are."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from ....core.arrays import Floats
from ....core.sampling import Uncertainty
from ....core.status import Failure
from ....solvers.problem import Problem
from ...tolerances import SERVED
from ..unsolved import UnsolvedError

#: Up to so many axes every corner is tried. Beyond, so many that the model's own slopes point to.
_FEW_AXES, _MOST_CORNERS = 6, 64
_MOST_CLIMBERS, _MOST_MOVES = 4, 30
#: Along an axis a climb tries these levels, and these steps from where it stands.
_LEVELS = np.linspace(0, 1, 9)
_STEPS = np.outer([-1, 1], 4.0 ** -np.arange(2, 12)).ravel()
_MOST_CANDIDATES = 2_000
#: An endless tail has no worst point. It is searched to this level, and the tails' samples go on.
_INNER = 0.01


class WorstCase:
    """The search in one support, which is narrowed by the level `margin` at each end."""

    def __init__(
        self, problem: Problem, uncertainty: Uncertainty, normals: Floats, margin: float
    ) -> None:
        self._problem, self._uncertainty = problem, uncertainty
        margins = np.full((uncertainty.dimension, 1), margin)
        margins[list(uncertainty.tables)] = 0
        depths = np.where(uncertainty.bounded, margins, _INNER)
        self._ends = depths[:, 0], 1 - depths[:, 1]
        self._corners = _corners(uncertainty, normals, np.where(uncertainty.bounded, margins, 0.5))

    def shortfalls(self, points: Floats, first_stage: Mapping[str, float]) -> Floats:
        """Return by how much the first stage fails each point, or 0."""
        found = self._problem.shortfalls(self._uncertainty.at(points), first_stage)
        if isinstance(found, Failure):
            raise UnsolvedError("The model at the edge of its random values", found)
        return np.where(found > SERVED, found, 0.0)

    def fails_far_out(self, points: Floats, first_stage: Mapping[str, float]) -> bool:
        """Whether the first stage fails one of these points that lies in an endless tail."""
        outside = np.stack([points < _INNER, points > 1 - _INNER], axis=2)
        points = points[(outside & ~self._uncertainty.bounded).any(axis=(1, 2))]
        found = len(points) and self._problem.shortfalls(self._uncertainty.at(points), first_stage)
        return not isinstance(found, Failure) and bool(np.any(found > SERVED))

    def unserved(self, first_stage: Mapping[str, float], starts: Floats) -> Floats:
        """Return the worst points that a climb finds, from the corners and from these starts."""
        points = np.vstack([self._corners, starts])
        amounts = self.shortfalls(points, first_stage)
        worst = np.argsort(-amounts[: len(self._corners)], kind="stable")[:_MOST_CLIMBERS]
        chosen = np.append(worst[amounts[worst] > 0], np.arange(len(self._corners), len(points)))
        climbed = [self._climb(points[at], amounts[at], first_stage) for at in chosen]
        found = [point for point, amount in climbed if amount > 0]
        return np.unique(np.reshape(found, (len(found), points.shape[1])), axis=0)

    def _climb(
        self, point: Floats, amount: float, first_stage: Mapping[str, float]
    ) -> tuple[Floats, float]:
        """Try moves along every axis, and then the best move of each axis together."""
        for _ in range(_MOST_MOVES):
            axes, values = self._moves(point)
            tried = np.tile(point, (len(axes) + 1, 1))
            tried[np.arange(len(axes)), axes] = values
            amounts = self.shortfalls(tried, first_stage)
            if amounts.max() <= amounts[-1] + SERVED:
                break
            together, order = point.copy(), np.argsort(amounts, kind="stable")
            better = order[amounts[order] > amounts[-1] + SERVED]
            together[axes[better]] = values[better]
            rivals = np.array([tried[order[-1]], together])
            amounts = self.shortfalls(rivals, first_stage)
            point, amount = rivals[amounts.argmax()], float(amounts.max())
        return point, amount

    def _moves(self, point: Floats) -> tuple[np.ndarray, Floats]:
        few, along = len(point) * (len(_LEVELS) + len(_STEPS)) <= _MOST_CANDIDATES, []
        for axis, (level, low, high) in enumerate(zip(point, *self._ends, strict=True)):
            if table := self._uncertainty.tables.get(axis):
                along.append(table.notable.astype(float))
            else:
                levels = np.append(_LEVELS, level + _STEPS) if few else np.array([0.0, 1.0])
                along.append(np.unique(levels.clip(min(low, level), max(high, level))))
        return np.repeat(np.arange(len(point)), list(map(len, along))), np.concatenate(along)


def _corners(uncertainty: Uncertainty, normals: Floats, depths: Floats) -> Floats:
    """A table's notable rows stand in the lowest and the highest corner too."""
    count = uncertainty.dimension
    if count <= _FEW_AXES:
        highs = np.array(list(product([False, True], repeat=count)))
    else:
        signs = np.vstack([np.ones(count), normals]) > 0
        signs = signs[np.sort(np.unique(signs, axis=0, return_index=True)[1])[: _MOST_CORNERS // 2]]
        highs = np.vstack([signs, ~signs])
    found = [uncertainty.points(np.where(highs, 1 - depths[:, 1], depths[:, 0]))]
    ends = uncertainty.points(np.array([depths[:, 0], 1 - depths[:, 1]]))
    for axis, table in uncertainty.tables.items():
        if len(table.notable) > 2:
            found.append(np.repeat(ends, len(table.notable), axis=0))
            found[-1][:, axis] = np.tile(table.notable, 2)
    return np.unique(np.vstack(found), axis=0)
