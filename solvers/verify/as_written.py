"""Read a solution on the model as the user wrote it, with its kinks and no added variables."""

import numpy as np

from ..compile.program import Program
from ..tolerances import AS_WRITTEN
from .point import Point

OUT_OF_REACH = (
    "its best point lies on a jump, and counts on a side of it that the constraints do not let "
    "it reach. Write the jump with a binary variable, whose constraints say which side is meant"
)


def differs(written: Program, restated: Program, point: Point, hard: list[int]) -> str | None:
    """Say where the written model is not what the restated one found, or return None.

    `hard` are the rows that must hold in every scenario.
    """
    objectives, bodies = written.values(point.x[:, restated.columns_of(written)])
    sizes = point.objective_terms + (point.gradient_terms * np.abs(point.x)).sum(axis=1)
    allowed = point.objective_errors + AS_WRITTEN * sizes
    jump = OUT_OF_REACH * any(bool(part.steps) for part in restated.parts)
    if not (np.abs(objectives - point.objectives) <= allowed).all():
        return jump or "its objective, with the kinks as written, is not the one that was found"
    misses = np.maximum(written.limits.row_lower - bodies, bodies - written.limits.row_upper)
    # A kink's own rounding error is that of the rows which define it. A slack big M is not one.
    defining = (point.row_terms * point.binding)[:, bodies.shape[1] :]
    terms = point.row_terms[:, hard] + defining.sum(axis=1)[:, None]
    for row in np.flatnonzero(~(misses[:, hard] <= AS_WRITTEN * terms).all(axis=0))[:1]:
        name = written.constraints[hard[row]]
        return jump or f"its point breaks '{name}', with the kinks as written"
    return None
