"""The rule for a claimed equilibrium.

The claim stands for every point within its tolerance. So it agrees if some equilibrium is enclosed
there, whichever that is. It is wrong only if there is none, and a player has a better move. A
better move alone shows nothing, since rounding an equilibrium gives one too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...core.arrays import relative
from ..results import Case, Deviation, Verdict, Witness
from ..settings import Basis, weakest
from .comparison import Comparison, largest
from .finding import Finding, agreement, of_a_part, refutation, undecided
from .phrases import give_or_take


@dataclass(frozen=True)
class Exclusion:
    """No equilibrium is within tolerance of the claim, if `margin` exceeds `error`."""

    margin: float
    error: float
    basis: Basis
    #: Why, as a sentence.
    said: str


@dataclass(frozen=True)
class Move:
    """A player does better than at the claim."""

    deviation: Deviation
    basis: Basis
    witness: Witness | None


class Contested(Protocol):
    """The evidence on a claimed equilibrium."""

    #: How many of a comparison's columns are decisions. The others are objectives.
    decisions: int

    def candidates(self) -> Iterator[Comparison]:
        """Yield equilibria beside the claim: those found without it, and then any near it."""

    def exclusion(self) -> Exclusion | None:
        """Say what speaks against any other equilibrium near the claim."""

    def move(self) -> Move | None:
        """Find a player who leaves the claim."""

    def at_claim(self, compared: Comparison, column: int) -> tuple[Comparison, Witness] | None:
        """Compare an objective with its value at the claim, if the claim determines that."""


def judge_equilibrium(claim: Contested) -> tuple[Finding, Comparison | None, Deviation | None]:
    """Return the finding, the equilibrium that is nearest to the claim, and any better move."""
    seen, first = [], slice(claim.decisions)
    for compared in claim.candidates():
        if compared.agrees:
            return agreement(compared.optimum.basis, _reached(compared)), compared, None
        seen.append(compared)
    nearest = min(seen, key=lambda each: (_reached(each.of(first)), _reached(each)), default=None)
    if nearest is not None and not nearest.of(first).is_off.any():
        is_alone = all(each.is_off.any() for each in seen) and nearest.of(first).agrees
        return (is_alone and _on_objectives(claim, nearest)) or _left_open(nearest), nearest, None
    found = claim.exclusion()
    if not (found and found.margin > found.error and (move := claim.move())):
        return _left_open(nearest), nearest, None
    reason = f"{_words(move.deviation)} {found.said}"
    witness = move.witness and replace(move.witness, rests_on=(*move.witness.rests_on, found.said))
    reached = _reached(nearest) if nearest else np.inf
    return (
        refutation(reason, weakest([found.basis, move.basis]), witness, reached),
        nearest,
        move.deviation,
    )


def judge_coordination(
    cases: Sequence[Case], errors: Sequence[float], bases: Sequence[Basis], rtol: float
) -> Finding:
    """Return whether a game's equilibria are optima of another model, given a check of each there.

    `errors` are those of the equilibria, as shares of their scales.
    """
    findings = []
    for case, error, basis in zip(cases, errors, bases, strict=True):
        found = of_a_part(case)
        known = max(
            (gap.relative - relative(gap.sampling_bound or 0, gap.scale) for gap in case.gaps),
            default=0,
        )
        if found.basis is None:
            findings.append(found)
        elif (
            found.reached + error > rtol
            if found.verdict is Verdict.AGREE
            else known - error <= rtol
        ):
            findings.append(undecided("The equilibrium is not known closely enough to tell."))
        else:
            said = "is" if found.verdict is Verdict.AGREE else "is not"
            reason = (
                f"The equilibrium {said} an optimum of the model that is no game. "
                f"Taken as a claim there: {case.reason}"
            )
            findings.append(replace(found, reason=reason, basis=weakest([found.basis, basis])))
    if len({found.verdict for found in findings}) > 1:
        return undecided(
            f"The game has {len(cases)} equilibria, which do not all get the same verdict."
        )
    # That no other equilibrium does better rests on the search.
    return replace(
        findings[0],
        basis=findings[0].basis
        and weakest(
            [
                *(f.basis for f in findings),
                *[Basis.LOCAL] * (findings[0].verdict is Verdict.DISAGREE),
            ]
        ),
    )


def _on_objectives(claim: Contested, compared: Comparison) -> Finding | None:
    """A claimed objective is wrong if it is neither the equilibrium's nor the claimed point's."""
    for column in np.flatnonzero(compared.is_off[0]).tolist():
        if (found := claim.at_claim(compared, column)) and found[0].is_off[0, column]:
            basis = weakest([compared.optimum.basis, found[0].optimum.basis])
            return refutation(f"{_sides(compared, column)}.", basis, found[1], _reached(compared))
    return None


def _left_open(nearest: Comparison | None) -> Finding:
    if nearest is None:
        return undecided("No equilibrium was found, but one near the claim is not ruled out.")
    said = _sides(nearest, largest(nearest.reached)[1])
    if nearest.is_off.any():
        return undecided(f"{said}. Another that matches the claim was neither found nor ruled out.")
    return undecided(f"{said}, which is too close to tell.", reached=_reached(nearest))


def _sides(compared: Comparison, column: int) -> str:
    at, found = (0, column), compared.optimum
    error = compared.solver[at] * (compared.solver[at] > compared.tolerances[at] / 100)
    return (
        f"The claim has {found.names[column]} = {compared.claimed[at] + 0.0:.7g}, and the nearest "
        f"equilibrium that was found has {give_or_take(found.values[at], error)}"
    )


def _words(found: Deviation) -> str:
    pairs = [f"{name} = {value:.7g}" for name, value in found.first_stage.items()]
    listed = ", ".join(pairs[:4] + ["..."] * (len(pairs) > 4))
    if found.gain is None:
        return f"The claimed move of '{found.player}' is not allowed; its best is {listed}."
    return f"At the claim, '{found.player}' gains {found.gain:.3g} by moving to {listed}."


def _reached(compared: Comparison) -> float:
    return float(compared.reached.max(initial=0))
