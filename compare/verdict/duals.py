"""The rule for claimed duals, which must hold together as one solution of the dual problem.

Duals need not be unique. A set that is not the solver's agrees if a valid set is within its
tolerance. Valid duals y bound the optimal cost v from below, as v(b + δ) ≥ v(b) + y·δ for every
move δ of the right-hand sides. So a set is wrong if some move does better than that allows.
"""

import numpy as np

from .facts import Duals, Move
from .finding import Finding, agreement, left_open, refutation, within_tolerance
from .phrases import both_sides, claim_and

_MOST_NAMED = 4


def judge_duals(claim: Duals) -> Finding:
    """Return whether the claimed duals are a solution of the dual problem."""
    compared, basis = claim.comparison, claim.comparison.optimum.basis
    if compared.agrees:
        return within_tolerance(compared)
    nearest = claim.nearest()
    reached = float(nearest.reached.max())
    if nearest.agrees:
        said = both_sides(claim, compared.worst(compared.is_open))
        return agreement(basis, reached, tie=f"{said}, but that dual is not unique")
    at = nearest.worst(nearest.is_off if nearest.is_off.any() else nearest.is_open)
    allowed = (nearest.tolerances + nearest.sampling)[at[0]]
    for move in claim.moves(at[0]) if nearest.is_off.any() else ():
        moved = move.shifts != 0
        if move.change < move.claimed_change - allowed[moved] @ np.abs(move.shifts[moved]):
            return refutation(_reason(claim, at[0], move), basis, move.witness(), reached)
    return left_open(nearest, claim_and(claim, at), at)


def _reason(claim: Duals, line: int, move: Move) -> str:
    nearest, moved = claim.nearest(), np.flatnonzero(move.shifts)
    if move.limit is not None:
        at = line, int(moved[0])
        limit = f"{'most' if nearest.claimed[at] > move.limit else 'least'} {move.limit + 0.0:.6g}"
        return f"{both_sides(claim, at)}. Moving its right-hand side shows that it is at {limit}."
    pairs = [f"{nearest.optimum.names[k]} = {nearest.claimed[line, k] + 0.0:.7g}" for k in moved]
    listed = ", ".join(pairs[:_MOST_NAMED] + ["..."] * (len(pairs) > _MOST_NAMED))
    where = f"{claim.where(line)} the" if claim.where(line) else "The"
    return (
        f"{where} claim has {listed}. These cannot hold together: moving their right-hand sides "
        "at once does better than they allow."
    )
