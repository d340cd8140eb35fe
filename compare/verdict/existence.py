"""The rule for a model that has no optimum: whatever is claimed to be one is wrong."""

import math

from ..results import Claimed
from .facts import NoOptimum
from .finding import Finding, refutation, undecided


def judge_existence(claim: Claimed | None, found: NoOptimum) -> Finding:
    """A bound on the objective does not say that there is an optimum, so that is left open."""
    is_claimed = claim and (claim.first_stage or claim.duals or claim.objective is not None)
    if not (is_claimed and found.basis):
        return undecided(found.said)
    blame = "So no claimed optimum can be right, though it may be the model that is at fault."
    return refutation(f"{found.said} {blame}", found.basis, found.witness, math.inf)
