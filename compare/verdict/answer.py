"""The rules for a solver's answer: a whole point, or the word that there is no optimum.

A solver meets rows only to its tolerance, and prints 1e-14 for zero. So each sum has two margins.
Within its `noise`, it holds as well as a solver promises. Beyond its `reach`, no point within
`rtol` of the answer mends it. An answer is right if it is feasible and optimal to within the
noise, and wrong if it misses either by more than the reach. Between the two these rules give
None, and its values are judged as those of any claim.
"""

import math

from ...core.status import Status
from ..results import Case, Solved, Verdict, Witness
from ..settings import Basis
from .audited import Audit
from .finding import Finding, refutation, undecided


def judge_point(found: Audit, stated: float | None, rtol: float) -> Finding | None:
    """Refute an answer by evaluating it alone: it is infeasible, or not worth what it says."""
    if any(miss.by > miss.reach for miss in found.misses):
        return refutation(found.summary, Basis.NUMERICAL, None, math.inf)
    own = found.objective
    if stated is not None and abs(stated - own.value) > rtol * abs(stated) + own.reach:
        reason = f"{found.summary} But it is stated as {stated:.12g}."
        return refutation(reason, Basis.NUMERICAL, None, math.inf)
    return None


def judge_optimality(
    found: Audit, stated: float | None, best: Solved, rtol: float
) -> Finding | None:
    """Hold a point's objective against that of the optimum, which was found without it."""
    if best.objective is None or not best.first_stage:
        return None
    own, optimum = found.objective, best.objective
    loss = found.sense * (own.value - optimum)
    if loss > own.reach + own.rounding:
        reason = f"{found.summary} But another point attains {optimum:.12g}."
        return refutation(reason, Basis.NUMERICAL, _better(found, best), math.inf)
    # Noise is a share of the terms, which may cancel. Only around zero is it all that there is.
    room = own.noise if abs(optimum) <= own.rounding else rtol * abs(optimum) + own.rounding
    is_as_stated = stated is None or abs(stated - optimum) <= room
    if not (found.is_feasible and is_as_stated and abs(loss) <= min(own.noise, room)):
        return None
    basis = Basis.NUMERICAL if best.optimum == "global" else Basis.LOCAL
    largest = max(map(abs, found.point.values()))
    differs = any(
        abs(value - found.point[name]) > rtol * (abs(value) + rtol * largest)
        for name, value in best.first_stage.items()
        if name in found.point and name not in best.undetermined
    )
    reason = f"{found.summary} The {'local ' * (basis is Basis.LOCAL)}optimum is {optimum:.12g}."
    return Finding(Verdict.AGREE, reason, basis, tie=differs)


def judge_denial(denials: tuple[Status, ...], reference: Case) -> Finding:
    """`reference` is the check of a claimed optimum, which is refuted if there is none."""
    said, best = f"The answer is that the model is {' or '.join(denials)}", reference.solver
    if best and best.status in (Status.INFEASIBLE, Status.UNBOUNDED) and reference.basis:
        if best.status in denials:
            return Finding(Verdict.AGREE, f"{said}, and so it is.", reference.basis)
        return refutation(f"{said}, but it is {best.status}.", reference.basis, None, math.inf)
    if best is None or best.objective is None:
        return undecided(f"{said}, which could not be settled. {reference.reason}")
    # One feasible point refutes "infeasible". Only a global optimum refutes "unbounded".
    is_proved = reference.verdict is Verdict.AGREE and reference.basis is Basis.CERTIFIED
    if Status.UNBOUNDED in denials and best.optimum != "global" and not is_proved:
        return undecided(f"{said}. A search found only a local optimum, of {best.objective:.12g}.")
    basis = Basis.CERTIFIED if is_proved else Basis.NUMERICAL
    basis = Basis.SAMPLED if reference.basis is Basis.SAMPLED else basis
    reason = f"{said}, but a feasible point attains the optimum of {best.objective:.12g}."
    return refutation(reason, basis, None, math.inf)


def _better(found: Audit, best: Solved) -> Witness:
    rival = best.first_stage or {}
    name = max(found.point, key=lambda name: abs(found.point[name] - rival.get(name, 0.0)))
    return Witness(
        kind="better_point",
        quantity=name,
        claimed=found.point[name],
        scenarios={},
        probabilities=1.0,
        count=1,
        point=found.point,
        rival=rival,
    )
