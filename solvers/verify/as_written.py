"""Read a solution on the model as the user wrote it, with its kinks and no added variables."""

import numpy as np

from ..compile.program import Program
from ..tolerances import AS_WRITTEN
from .optimality import Point


def differs(written: Program, restated: Program, point: Point, hard: list[int]) -> str | None:
    """Say where the written model is not what the restated one found, or return None.

    `hard` are the rows that must hold in every scenario.
    """
    columns = {name: column for column, name in enumerate(restated.variables)}
    objectives, bodies = written.values(point.x[:, [columns[name] for name in written.variables]])
    sizes = point.objective_terms + (point.forces * np.abs(point.x)).sum(axis=1)
    allowed = point.objective_errors + AS_WRITTEN * sizes
    if not (np.abs(objectives - point.objectives) <= allowed).all():
        return "its objective, with the kinks as written, is not the one that was found"
    misses = np.maximum(written.limits.row_lower - bodies, bodies - written.limits.row_upper)
    # A kink's own rounding error is that of the rows which define it.
    terms = point.row_terms[:, hard] + point.row_terms[:, bodies.shape[1] :].sum(axis=1)[:, None]
    for row in np.flatnonzero(~(misses[:, hard] <= AS_WRITTEN * terms).all(axis=0))[:1]:
        return f"its point breaks '{written.constraints[hard[row]]}', with the kinks as written"
    return None
