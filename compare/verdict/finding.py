"""What one test of a claim concludes, and how the tests add up to a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ...core.arrays import Mask, relative
from ..results import Case, Verdict, Witness
from ..settings import Basis, weakest
from ..tolerances import INEXACT, SUSPECT
from .comparison import Comparison, Place, largest
from .facts import Lead, Violation
from .phrases import as_a_share, claimed_value, solved_value


class Doubt(Enum):
    """What keeps a test from its verdict. The advice to the user follows from this alone."""

    SAMPLING_ERROR = auto()
    #: The sampling error has no bound.
    UNSEEN_SCENARIOS = auto()
    SOLVER_ERROR = auto()
    OPEN_GAP = auto()
    #: The claim does better than the solver, which is then the first suspect.
    SOLVER_BEATEN = auto()
    JUMP = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Finding:
    """A verdict on one part of a claim. It has a `doubt` if inconclusive, and else a `basis`."""

    verdict: Verdict
    reason: str = ""
    basis: Basis | None = None
    doubt: Doubt | None = None
    tie: bool = False
    witness: Witness | None = None
    #: The smallest `rtol` at which this part would agree.
    reached: float = 0.0
    #: Of the values that are left open: the share by which one is surely off, and whether one
    #: stands out from its errors.
    known: float = 0.0
    is_suspect: bool = False
    #: For an agreement, a sentence on a value that is within tolerance and yet surely off.
    inexact: str = ""


def agreement(basis: Basis, reached: float, tie: str | None = None) -> Finding:
    """Return an `agree`. In a `tie` the claim differs from the solver's point, but is as good."""
    reason = f"{tie}: a tie." if tie else ""
    return Finding(Verdict.AGREE, reason, basis, tie=bool(tie), reached=reached)


def within_tolerance(compared: Comparison) -> Finding:
    """Return the `agree` of values that need no tie. A wrong small term shows as a known gap."""
    optimum = compared.optimum
    finding = agreement(optimum.basis, float(compared.reached.max(initial=0)))
    stands_for_zero = (compared.claimed == 0) & (optimum.floors > 0)
    if not (known := np.where(stands_for_zero, 0, compared.known)).max(initial=0) > INEXACT:
        return finding
    at = largest(known)
    said = (
        f"The claim is within tolerance, but not exact: {optimum.names[at[1]]} is "
        f"{solved_value(compared, at, compared.sampling[at])} and not "
        f"{claimed_value(compared, at)}, a gap of {as_a_share(known[at])}. That may be rounding in "
        "the formula's numbers, or a wrong small term."
    )
    return replace(finding, inexact=said)


def refutation(reason: str, basis: Basis, witness: Witness | None, reached: float) -> Finding:
    """Return a `disagree`."""
    return Finding(Verdict.DISAGREE, reason, basis, witness=witness, reached=reached)


def undecided(reason: str, doubt: Doubt = Doubt.OTHER, reached: float = math.inf) -> Finding:
    """Return an `inconclusive`."""
    return Finding(Verdict.INCONCLUSIVE, reason, doubt=doubt, reached=reached)


def solver_beaten(lead: Lead) -> Finding:
    """A claim that does better than the solver is neither confirmed nor refuted by it."""
    return undecided(f"{lead.said}, so the solver has not found the optimum.", Doubt.SOLVER_BEATEN)


def infeasible(found: Violation, reached: float) -> Finding:
    """A claim that nothing within its tolerance makes feasible is wrong."""
    if found.is_sure:
        return refutation(f"{found.subject}: {found.cause}.", found.basis, found.witness, reached)
    reason = f"{found.subject} on the sample: {found.cause}. The sampling error leaves that open."
    return replace(undecided(reason, Doubt.SAMPLING_ERROR, reached), is_suspect=True)


def left_open(compared: Comparison, lead: str, at: Place, doubt: Doubt | None = None) -> Finding:
    """Say which error leaves a value open. The solved value completes the clause `lead`."""
    optimum, sampling = compared.optimum, compared.sampling[at]
    reason = f"{lead} {solved_value(compared, at, sampling if np.isfinite(sampling) else 0)}"
    if np.isinf(sampling):
        doubt, reason = Doubt.UNSEEN_SCENARIOS, f"{reason}, but {optimum.why_unbounded}"
    elif optimum.open_gap:
        doubt = Doubt.OPEN_GAP
        reason += f", but the solver has left a gap of {optimum.open_gap:.3g} to its bound."
    elif sampling > compared.solver[at]:
        doubt, share = Doubt.SAMPLING_ERROR, float(relative(sampling, compared.scales[at]))
        reason += (
            f". With {optimum.scenarios:,} scenarios the sampling error "
            f"({share:.1e} of the scale) leaves it open."
        )
    elif doubt is Doubt.SAMPLING_ERROR:
        reason += ", but the sampling error leaves that open."
    else:
        doubt = Doubt.SOLVER_ERROR
        reason += ", but that is too close to tell from rounding or the solver's error."
    is_open: Mask = compared.is_open
    stands_out = compared.misses > SUSPECT * (compared.sampling + compared.solver)
    return replace(
        undecided(reason, doubt, float(compared.reached.max())),
        known=float(compared.known[is_open].max(initial=0)),
        is_suspect=bool(stands_out[is_open].any()),
    )


def conclusion(findings: Sequence[Finding], unchecked: Sequence[str], has_jump: bool) -> Finding:
    """Return the first of the worst findings, given what was not compared or not seen.

    One witness refutes a claim, on its own basis. An agreement needs every test, and rests on
    the weakest of them.
    """
    findings = list(findings)
    if has_jump:
        said = "A term of the model jumps, and the chosen solver cannot see what lies beyond."
        findings.append(undecided(said, Doubt.JUMP))
    if unchecked:
        names = ", ".join(unchecked)
        said = f"Not everything that is claimed could be compared with the model: {names}."
        findings.append(undecided(said))
    order = list(Verdict)
    worst = max(
        findings, key=lambda f: (order.index(f.verdict), f.doubt is Doubt.SOLVER_BEATEN, f.tie)
    )
    if worst.verdict is Verdict.AGREE:
        inexact = next((f.inexact for f in findings if f.inexact), "")
        worst = replace(worst, basis=weakest(f.basis for f in findings), inexact=inexact)
    return replace(worst, reached=max(f.reached for f in findings))


def against_another(finding: Finding, basis: Basis | None, rests_on: str) -> Finding:
    """Where the claim is another model's optimum, that must be known too: on this `basis`.

    None means that independent starts do not all confirm it. It then convicts nothing.
    """
    if finding.basis is None:
        return finding
    finding = replace(finding, basis=weakest([finding.basis, basis or Basis.LOCAL]))
    if finding.witness is None:
        return finding
    if basis is None:
        doubt = "But independent starts do not all confirm the other model's optimum."
        return undecided(f"{finding.reason} {doubt}", reached=finding.reached)
    witness = replace(finding.witness, rests_on=(*finding.witness.rests_on, rests_on))
    return replace(finding, witness=witness)


def at_a_node(case: Case, seen: str, rests_on_solver: str | None) -> Finding:
    """A rule on a sampled tree is checked at some nodes, each as the first stage of the rest.

    A later decision convicts nothing if an earlier one, `rests_on_solver`, was not claimed.
    """
    reason = f"Having seen {seen}: {case.reason}"
    reached = math.inf if case.rtol_reached is None else case.rtol_reached
    if rests_on_solver:
        doubt = f"But that rests on the solver's {rests_on_solver}, which has a sampling error."
        return undecided(f"{reason} {doubt} Claim it too.", reached=reached)
    found = of_a_part(replace(case, reason=reason))
    if found.verdict is Verdict.AGREE:  # the other nodes are not checked
        return replace(found, basis=weakest([found.basis, Basis.SAMPLED]))
    return found


def of_a_part(case: Case) -> Finding:
    """Return the verdict of an ordinary check that was made of one part of a claim."""
    reason, reached = (
        case.reason or "",
        math.inf if case.rtol_reached is None else case.rtol_reached,
    )
    if case.basis is None:
        return undecided(reason, reached=reached)
    if case.verdict is Verdict.DISAGREE:
        return refutation(reason, case.basis, case.witness, reached)
    return Finding(Verdict.AGREE, reason * case.tie, case.basis, tie=case.tie, reached=reached)


def as_required(case: Case, required: str | None) -> Case:
    """A verdict on a weaker basis than the one that was asked for is withheld."""
    if not (required and case.basis and case.basis.is_weaker_than(Basis(required))):
        return case
    reason = (
        f"The verdict would be {case.verdict}, but its basis is {case.basis}, and {required} is "
        f"required. {case.reason}"
    )
    return replace(
        case, verdict=Verdict.INCONCLUSIVE, basis=None, reason=reason, tie=False, witness=None
    )
