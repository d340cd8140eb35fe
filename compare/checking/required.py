"""Work harder for the basis that `--require` asks for, and withhold a verdict that falls short."""

from collections.abc import Callable
from dataclasses import replace

from ..results import Case
from ..settings import Basis, Settings
from ..verdict.finding import as_required

#: The multiples of the work on a proof that are tried in turn, where an optimum is only local.
_EFFORTS = (10, 100)


def to_the_required_basis(check: Callable[[Settings], Case], settings: Settings) -> Case:
    """Check a case, and again with more work while that may strengthen its basis."""
    case, effort = check(settings), settings.proof_effort
    for multiple in _EFFORTS if settings.require not in (None, Basis.LOCAL) else ():
        if case.basis is Basis.LOCAL:
            effort = max(multiple, settings.proof_effort)
            harder = check(replace(settings, proof_effort=effort))
            case = replace(harder, reproduce=case.reproduce)
    return withheld_if_weak(case, replace(settings, proof_effort=effort))


def withheld_if_weak(case: Case, settings: Settings, said: str = "") -> Case:
    """Return the case, or an `inconclusive` that says what basis it has and what might help."""
    if (judged := as_required(case, settings.require)) is case:
        return case
    advice: dict[str, str | None] = {"--require": case.basis}
    if settings.require == Basis.CERTIFIED:
        said = said or "The kernel proves the verdicts of claims, and of nothing else."
    elif case.basis is Basis.LOCAL:
        said = "Tighter bounds on the variables, or a larger --proof-effort, may prove it global."
    else:
        said = "Only a finite set of scenarios, used whole, needs no sampling bound."
    return replace(judged, reason=f"{judged.reason} {said}", advice=advice)


def falls_short(case: Case) -> bool:
    """Whether its verdict was withheld, for a basis that is too weak."""
    return "--require" in (case.advice or {})
