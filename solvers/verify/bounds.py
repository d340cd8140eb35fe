"""What a point that has passed is worth globally. Only `with_bound` calls one proved."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..compile.task import Task
from .point import Point


@dataclass(frozen=True)
class Bound:
    """How far a point is above a relaxation's optimum, in the weighted sum of objectives.

    Variables that barely affect the objective are bounded again alone, so there may be several
    gaps. Each has the tolerance up to which it counts as closed.
    """

    gaps: tuple[float, ...] = (math.inf,)
    tolerances: tuple[float, ...] = (0.0,)

    @property
    def is_closed(self) -> bool:
        """Whether every gap is within its own tolerance."""
        return bool(np.less_equal(self.gaps, self.tolerances).all())

    @property
    def gap(self) -> float:
        """The widest gap."""
        return max(*self.gaps, 0.0)

    @property
    def tolerance(self) -> float:
        """The widest tolerance."""
        return max(self.tolerances)


def with_bound(task: Task, point: Point, bound: Bound, is_doubted: bool = False) -> Point:
    """Return the point with its distance from the bound, and whether that proves it optimal.

    If there is reason to think that a better point exists, it `is_doubted`, and an open gap
    becomes the error of every value.
    """
    above = np.full(len(point.x), bound.gap / (task.weights.sum() if task.shared else 1))
    point = replace(point, above_bound=above, proved=point.passed & bound.is_closed)
    if bound.is_closed or not is_doubted:
        return point
    return replace(
        point,
        gaps=above,
        errors=np.full(point.x.shape, np.inf),
        objective_errors=point.objective_errors + above,
    )


def beside_jump(task: Task, on_jump: Point, beside: Point) -> Point:
    """Let a point stand for the optimum on a jump beside it, with the step between as its error."""
    given_up = np.abs(task.program.changes(on_jump.x, beside.x)[0])
    return replace(
        beside,
        errors=np.maximum(beside.errors, on_jump.errors) + np.abs(beside.x - on_jump.x),
        objective_errors=on_jump.objective_errors + given_up,
        gaps=on_jump.gaps,
        given_up=given_up,
        above_bound=on_jump.above_bound,
        proved=on_jump.proved,
    )
