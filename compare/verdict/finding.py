"""What one test of a claim concludes."""

import math
from dataclasses import dataclass

from ..results import Verdict, Witness


@dataclass(frozen=True)
class Finding:
    """A verdict on one part of a claim."""

    verdict: Verdict
    reason: str = ""
    tie: bool = False
    #: The smallest `rtol` at which this part would agree.
    reached: float = 0.0
    #: More scenarios may settle it.
    needs_scenarios: bool = False
    #: It may be the solver that is wrong, so every scenario should be searched for other hills.
    needs_search: bool = False
    witness: Witness | None = None


ACROSS_A_JUMP = Finding(
    Verdict.INCONCLUSIVE,
    "A term of the model jumps, and the chosen solver cannot see what lies beyond. "
    "Try without --solver and --solver-option.",
    reached=math.inf,
)


def tie(reason: str, reached: float) -> Finding:
    """Return the agreement of a claim that differs from the solver's point, but is as good."""
    return Finding(Verdict.AGREE, f"{reason}: a tie.", tie=True, reached=reached)


def solver_beaten(what: str) -> Finding:
    """Return the finding on a claim that does better than the solver."""
    reason = (
        f"{what}, so the solver has not found the optimum. "
        "Give the variables start values, or try another --solver."
    )
    return Finding(Verdict.INCONCLUSIVE, reason, needs_search=True)
