"""The rule for a claimed objective, and for a claimed bound on it.

It agrees if the optimal objective is within its tolerance. It is wrong if a feasible point has
another value. A point bounds the optimum from one side only, so a claim that is better than the
point is wrong only if nothing better can be found.
"""

from dataclasses import replace

from .comparison import Comparison
from .facts import Attained
from .finding import Doubt, Finding, left_open, refutation, undecided, within_tolerance
from .phrases import claimed_value, digits_to_tell, give_or_take

_ONLY = (0, 0)


def judge_objective(compared: Comparison, found: Attained, is_at_claim: bool) -> Finding:
    """Return whether the claimed objective is the optimum's.

    `found` is the optimum itself, or the best at the claimed first stage.
    """
    claim, solver = compared.parties
    claimed = claimed_value(compared, _ONLY)
    subject = "The claimed objective" if claim == "claim" else f"The {claim}'s optimum"
    where = (
        "at the claimed first stage the model gives" if is_at_claim else "this model's optimum is"
    )
    lead = f"The {claim} has the objective = {claimed} and {solver}"
    return _judged(compared, found, lead, f"{subject} is {claimed}, but {where}")


def judge_limit(compared: Comparison, optimum: Attained) -> Finding:
    """Return whether the optimal objective is on the right side of a claimed bound."""
    side = "least" if compared.side > 0 else "most"
    said = f"The claim is that the optimal objective is at {side} {claimed_value(compared, _ONLY)}"
    return _judged(compared, optimum, f"{said}, and the solver has", f"{said}, but it is")


def _judged(compared: Comparison, found: Attained, if_open: str, if_wrong: str) -> Finding:
    reached = float(compared.reached[_ONLY])
    if compared.agrees:
        return within_tolerance(compared)
    claimed, tolerance = float(compared.claimed[_ONLY]), float(compared.tolerances[_ONLY])
    is_better = found.sense * (claimed - found.value) < 0
    miss = min(abs(found.value - claimed), compared.misses[_ONLY]) - tolerance - found.solver_error
    # A gap that the solver has left open can only excuse a claim that is better. The optimum's
    # sampling error is at hand, and spares the solves for the point's own.
    is_wrong = miss > compared.sampling[_ONLY] and (compared.is_off[_ONLY] or not is_better)
    if not (is_wrong and miss > (error := found.sampling_error())):
        return left_open(compared, if_open, _ONLY)
    reason = f"{if_wrong} {give_or_take(found.value, error, digits_to_tell(found.value, claimed))}."
    if (basis := found.best_basis if is_better else found.basis) is None:
        doubt = "But independent starts do not all confirm that the solver can do no better."
        return replace(undecided(f"{reason} {doubt}", Doubt.SOLVER_BEATEN), is_suspect=True)
    witness = found.witness(compared.optimum.names[0], claimed, tolerance, error, is_better)
    return refutation(reason, basis, witness, reached)
