"""The rule for claimed decisions: the first stage, the recourse, or a policy.

They agree if the optimum is within their tolerance. Otherwise the claim stands for every point
within that tolerance, and the best of those is held against the optimum. If that loses by more
than the errors, the claim is wrong. If it ties on every sample, the claim is another optimum.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask, relative
from ..tolerances import LEAST_BOX
from .comparison import Comparison, Place, largest
from .facts import Incline, Lead, Rivalry, Values, Violation
from .finding import (
    Doubt,
    Finding,
    agreement,
    infeasible,
    left_open,
    refutation,
    solver_beaten,
    within_tolerance,
)
from .phrases import as_a_share, both_sides, claim_and, give_or_take

_NEAR = {
    "first_stage": "A point near the claim",
    "recourse": "The claimed second stage",
    "policy": "The claimed rule",
}


def judge_values(claim: Values) -> Finding:
    """Return whether the claimed decisions are the optimum's, or as good."""
    if lead := claim.lead():
        return solver_beaten(lead)
    compared = claim.comparison
    if compared.agrees:
        found = within_tolerance(compared)
        return replace(found, inexact="") if _is_coarse(claim) else found
    if finding := _refuted(claim) or _tied(claim):
        return finding
    at = largest(compared.reached)
    doubt = Doubt.SAMPLING_ERROR if _is_coarse(claim) else None
    return left_open(compared, claim_and(claim, at), at, doubt)


def _is_coarse(claim: Values) -> bool:
    """A policy is compared on the sample, with no bound on what a larger one would change."""
    return claim.kind == "policy" and claim.comparison.optimum.scenarios is not None


def _refuted(claim: Values) -> Finding | None:
    for widths, off in _boxes(claim.comparison, claim.has_soft_rows):
        for found in claim.best_within(widths, off) if off.any() else ():
            if isinstance(found, Lead):
                return solver_beaten(found)
            if isinstance(found, Violation):
                return infeasible(found, float(claim.comparison.reached.max()))
            if isinstance(found, Incline):
                return _sloping(claim, found)
            if found.contest.claim_wins.any():
                amount = -found.contest.gains.min()
                said = f"{_NEAR[claim.kind]} beats the solver's by {amount:.3g}"
                return solver_beaten(Lead(said))
            if finding := _beaten(claim, found):
                return finding
    return None


def _boxes(compared: Comparison, has_soft_rows: bool) -> Iterator[tuple[Floats, Mask]]:
    """Yield the distances from the claim to search, and which of the optimum's values lie beyond.

    A value that sampling error may explain gets that much more room, so that it adds no loss.
    """
    own, sampling = compared.tolerances + compared.doubts, compared.sampling
    off = compared.misses > own + sampling
    yield own + np.where(off, 0, sampling), off
    # Along a soft row the decisions settle slowly, but a step off it costs at once.
    if has_soft_rows and sampling.any():
        yield own, compared.misses > own


def _beaten(claim: Values, found: Rivalry) -> Finding | None:
    """The loss must exceed the solver's error in it, and its own sampling error."""
    compared, contest = claim.comparison, found.contest
    if not (losses := np.flatnonzero(contest.claim_loses).tolist()):
        return None
    entry = max(losses, key=lambda entry: _share(compared, found.places[entry]))
    gain, error, at = contest.gains[entry], found.sampling_error(), found.places[entry]
    if not gain - contest.errors[entry] > error:
        return None
    loss, reason = give_or_take(gain, error, 3), both_sides(claim, at)
    if claim.kind == "recourse":
        reason += f". The claim's is worse there by at least {loss}."
    elif claim.kind == "policy":
        reason += f". In expectation the claimed rule is worse by at least {loss}."
    else:
        where = f"On the same {found.scenarios:,} scenarios the" if found.scenarios > 1 else "The"
        is_whole = compared.tolerances[at] < compared.rtol * compared.scales[at]
        size = (
            "a whole number must be exact"
            if is_whole
            else f"a gap of {as_a_share(_share(compared, at))}"
        )
        reason += (
            f": {size}. {where} solver's point beats every point within tolerance of the claim "
            f"by {loss}."
        )
    witness = found.witness(entry, error)
    return refutation(reason, found.basis, witness, float(compared.reached.max()))


def _sloping(claim: Values, found: Incline) -> Finding | None:
    """So near the optimum the loss is lost in rounding, but the slope is not."""
    if not found.fall > found.error:
        return None
    share = as_a_share(_share(claim.comparison, found.place))
    reason = (
        f"{both_sides(claim, found.place)}: a gap of {share}. "
        "At the best point within tolerance of the claim the objective still improves, "
        f"at the rate {give_or_take(found.fall, found.error, 3)}."
    )
    return refutation(reason, found.basis, found.witness(), float(claim.comparison.reached.max()))


def _tied(claim: Values) -> Finding | None:
    """A small sample can be flat where the problem is not, so every sample must tie.

    The errors narrow the boxes, so that the tying point is within tolerance in spite of them.
    """
    compared = claim.comparison
    tolerances, least = compared.tolerances, LEAST_BOX * compared.tolerances
    if (compared.doubts > least).any():
        return None
    widths = np.maximum(tolerances - compared.sampling - compared.doubts, least)
    reached, differed = 0.0, np.zeros(widths.shape, dtype=bool)
    for found in claim.on_every_sample(widths):
        if found is None or not found.contest.is_tie.all():
            return None
        shares = relative(found.distances + tolerances - widths, compared.scales)
        reached = max(reached, float(np.where(compared.is_open, shares, compared.reached).max()))
        differed |= found.differs
    if np.isinf(compared.sampling).any() and not differed.any():
        return None
    basis, beyond = compared.optimum.basis, differed & (compared.misses > tolerances)
    if not beyond.any():
        return agreement(basis, compared.rtol)
    said = f"{both_sides(claim, compared.worst(beyond), 0)}, but they are equally good"
    return agreement(basis, min(reached, compared.rtol), tie=said)


def _share(compared: Comparison, at: Place) -> float:
    return float(relative(compared.gaps[at], compared.scales[at]))
