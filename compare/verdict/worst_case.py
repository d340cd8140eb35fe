"""The rule for a claim about a worst case.

The claim is first checked as any other, on the worst points that were found. Those give only a
lower bound on each worst loss, so that verdict stands only if the bounds leave no room for another.
"""

from dataclasses import replace
from typing import Protocol

from ..results import Case, Verdict
from ..settings import Basis, weakest
from .finding import Finding, of_a_part, undecided


class Bounds(Protocol):
    """What is known over the whole support."""

    @property
    def basis(self) -> Basis:
        """What the upper bounds rest on."""

    @property
    def gap(self) -> float:
        """The distance between the bounds on the least worst loss, or 0 if that is rounding."""

    def loss_within(self) -> float:
        """Return how much worse than the optimum every point within tolerance is at least."""

    def is_reached(self) -> bool:
        """Whether a point within tolerance is optimal but for rounding."""

    def loss_beyond(self) -> float:
        """Return how much worse than the optimum every point beyond tolerance is at least."""


def judge_worst_case(case: Case, bounds: Bounds, rtol: float) -> Finding:
    """Return the verdict of the check on the points, if it holds for the whole support."""
    found = of_a_part(case)
    if found.basis is None:
        return found
    values = [gap for gap in case.gaps if gap.kind != "first_stage"]
    rooms = [rtol * gap.scale - abs(gap.total) for gap in values]
    if found.verdict is Verdict.AGREE:
        stands = all(room >= bounds.gap for room in rooms) and (
            bounds.is_reached() or bounds.loss_beyond() > 0
        )
    elif found.witness and found.witness.kind == "objective":
        stands = min(rooms) < -bounds.gap
    else:
        stands = bounds.loss_within() > 0
    if not stands:
        said = f"On the worst points that were found, the verdict would be {found.verdict}"
        return undecided(
            f"{said}, but the bounds over the whole support leave that open.", reached=found.reached
        )
    return replace(found, basis=weakest([found.basis, bounds.basis]))
