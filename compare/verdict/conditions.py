"""The rule for what a study says must hold at any optimum: its miss is compared with zero."""

from collections.abc import Callable
from dataclasses import replace

from ..results import Witness
from .comparison import Comparison
from .finding import Doubt, Finding, agreement, left_open, refutation

_ONLY = (0, 0)


def judge_condition(
    statement: str,
    compared: Comparison,
    with_sampling: Callable[[], Comparison],
    witness: Callable[[Comparison], Witness],
) -> Finding:
    """Return whether the condition holds at the solver's optimum.

    Theory says that it holds for a sample's optimum too, so it is confirmed on the sample. To
    fail, it must do so beyond its sampling error, which `with_sampling` adds.
    """
    basis, reached = compared.optimum.basis, float(compared.reached[_ONLY])
    if compared.agrees and not compared.optimum.open_gap:
        return agreement(basis, reached)
    said = f"At the solver's optimum it is not true that {statement}:"
    miss, scale = compared.misses[_ONLY], compared.optimum.floors[_ONLY]
    lead = f"{said} on a scale of {scale:.3g} that is missed by"
    if not compared.is_off[_ONLY] or compared.optimum.open_gap:
        return left_open(compared, lead, _ONLY)
    if not (compared := with_sampling()).is_off[_ONLY]:
        return replace(left_open(compared, lead, _ONLY, Doubt.SAMPLING_ERROR), reached=reached)
    reason = f"{said} that is missed by {miss:.3g}, on a scale of {scale:.3g}."
    return refutation(reason, basis, witness(compared), reached)
