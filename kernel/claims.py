"""What a claim says of one problem, and whether a proof shows it to be right or wrong.

Let v be the least objective, and v(B) the least with every claimed decision within its tolerance.
The claim is right if v is finite and v(B) = v, the claimed objective and bounds fit v, and the
claimed duals are within tolerance of one y with v(ε) ≥ v + y·ε for all shifts ε of their limits.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from . import reading
from .bounds import Region, narrow, read_multipliers, replay, within
from .intervals import (
    EVERYTHING,
    INFINITY,
    MINUS_INFINITY,
    NONNEGATIVE,
    ONE,
    ZERO,
    Box,
    End,
    Interval,
    exactly,
    is_finite,
)
from .limits import require, spend
from .pieces import Piece
from .points import FeasiblePoint
from .problem import Problem

PROOF = ("point", "ray", "cuts", "level", "steps", "prices", "shifts")


def tolerance(claimed: fmpq, rtol: fmpq, floor: fmpq) -> Interval:
    """Return the x with |x − claimed| ≤ rtol · max(|claimed|, |x|, floor)."""
    relative = Interval(1 - rtol, 1 / (1 - rtol)).scaled(claimed)
    return relative.hull(Interval(claimed - rtol * floor, claimed + rtol * floor))


@dataclass(frozen=True)
class Claim:
    """Where each claimed item must lie, in the user's own sense."""

    sense: int
    values: dict[str, Interval]
    objective: dict[str, Interval]
    duals: dict[str, Interval]
    #: The decisions as they are claimed.
    stated: dict[str, fmpq]

    @property
    def least(self) -> Interval:
        """Where the least value of the minimised objective must lie. It may be empty."""
        found = EVERYTHING
        for values in self.objective.values():
            found = found.meet(values.scaled(self.sense))
        return found

    def limits(self, problem: Problem) -> Box:
        """Return the tolerances by column. Two names may stand for one."""
        box: Box = {}
        for name, values in self.values.items():
            j = problem.names[name]
            box[j] = box.get(j, EVERYTHING).meet(values)
        return box


def read_claim(own: Mapping[str, Any], key: str, rtol: fmpq, sense: int, problem: Problem) -> Claim:
    """Read the decisions under `key`, and whatever else is claimed."""
    floors = reading.fields(own["floors"], (key, "objective", "duals"))

    def around(claimed: Any, floor: Any) -> Interval:
        least = ZERO if floor is None else reading.number(floor)
        reading.expect(least >= ZERO, "a floor of 0 or more", floor)
        return tolerance(reading.number(claimed), rtol, least)

    def by_name(part: str, known: Any) -> Iterator[tuple[str, Interval]]:
        given = reading.mapping(floors[part])
        for name, claimed in reading.mapping(own[part]).items():
            require(name in known, f"the model has no {name!r} for a claim to name")
            yield name, around(claimed, given.get(name))

    values = dict(by_name(key, problem.names))
    stated = {name: reading.number(own[key][name]) for name in values}
    for name, claimed in stated.items():
        discrete = problem.discrete.get(problem.names[name])
        if discrete and discrete.is_whole and claimed.q == 1:
            values[name] = exactly(claimed)
    objective = {}
    for name, beyond in (
        ("objective", exactly(ZERO)),
        ("objective_at_least", NONNEGATIVE),
        ("objective_at_most", NONNEGATIVE.scaled(-ONE)),
    ):
        if own.get(name) is not None:
            objective[name] = around(own[name], floors["objective"]).plus(beyond)
    duals = dict(by_name("duals", {row.name for row in problem.rows}))
    return Claim(sense, values, objective, duals, stated)


#: Checks a feasible point, and returns an upper bound on its objective, and where it is.
Attained = Callable[[Any], tuple[End, Box]]


def attained_in(problem: Problem) -> Attained:
    """Return what checks the points of a problem without a continuous random value."""

    def attained(given: Any) -> tuple[End, Box]:
        values = reading.items(reading.mapping(given).get("values"))
        reading.expect(not any(isinstance(each, list) for each in values), "numbers", values)
        point = FeasiblePoint(problem, given)
        return point.objective().high, point.box

    return attained


def prove_right(problem: Problem, claim: Claim, proof: Mapping[str, Any], at: Attained) -> Interval:
    """Show that a claim is right, and return an enclosure of the least objective.

    A point within tolerance has an objective of at most U, and every point below U is within
    tolerance too. So v(B) = v.
    """
    limits, (upper, box) = claim.limits(problem), at(proof["point"])
    require(_is_inside(box, limits), "the feasible point is not within tolerance of the claim")
    lower = level = _level(proof)
    require(is_finite(upper) and level >= upper, "the level is below the point's objective")
    for region in replay(problem.lifted, problem.lifted.box, level, proof["steps"]):
        if region.box is not None:
            require(_is_inside(region.box, limits), "a better point may lie outside the tolerance")
            lower = min(lower, region.lower)
    least = Interval(lower, upper)
    require(least.is_bounded, "the objective is not shown to be bounded")
    require(claim.least.holds(least), "the optimum is not shown to fit the claimed objective")
    if claim.duals and proof["prices"] is not None:
        _require_prices(problem, claim, upper, proof["prices"])
    elif claim.duals:
        for name, values in _slopes(problem, claim, lower, proof["shifts"]).items():
            require(claim.duals[name].holds(values), f"the dual of {name!r} is not enclosed")
    return least.scaled(claim.sense)


def prove_wrong(problem: Problem, claim: Claim, proof: Mapping[str, Any], at: Attained) -> str:
    """Show that a claim is wrong, and say why. Were it right, v would be v(B) ≥ `lower`."""
    if proof["ray"] is not None:
        require(
            FeasiblePoint(problem, proof["ray"], Piece(NONNEGATIVE)).is_ray(),
            "the ray does not fall",
        )
        return "the model is unbounded"
    upper = INFINITY if proof["point"] is None else at(proof["point"])[0]
    lower = level = _level(proof)
    box = within(problem.lifted, Region(problem.lifted.box), claim.limits(problem)).box
    for region in replay(problem.lifted, box, level, proof["steps"]) if box is not None else ():
        lower = lower if region.box is None else min(lower, region.lower)
    if box is None or lower is INFINITY:
        return "no feasible point is within tolerance of the claim"
    if lower > upper:
        return "a feasible point is better than every point within tolerance of the claim"
    if claim.least.meet(Interval(lower, upper)).is_empty:
        return "the claimed objective does not fit the best point within tolerance of the claim"
    slopes = _slopes(problem, claim, lower, proof["shifts"]) if proof["shifts"] else {}
    wrong = [name for name, values in slopes.items() if claim.duals[name].meet(values).is_empty]
    require(wrong, "nothing is shown to contradict the claim")
    return f"no dual of {wrong[0]!r} is within tolerance of the claim"


def _level(proof: Mapping[str, Any]) -> End:
    return INFINITY if proof["level"] is None else reading.number(proof["level"])


def _is_inside(box: Box, limits: Box) -> bool:
    spend(len(limits))
    return all(values.holds(box[j]) for j, values in limits.items())


def _require_prices(problem: Problem, claim: Claim, upper: End, given: Any) -> None:
    """If f + y·g ≥ U ≥ v on all the bounds, then v(ε) ≥ v + Σ y·rate·ε for every shift ε."""
    lifted, (pairs, trees) = problem.lifted, reading.items(given, 2)
    multipliers, duals = read_multipliers(lifted, pairs), dict.fromkeys(claim.duals, ZERO)
    found = narrow(lifted, Region(lifted.box), INFINITY, "objective", multipliers, trees)
    require(found.lower >= upper, "the multipliers do not price the optimum exactly")
    for place, y in multipliers:
        if (row := lifted.rows[place]).name in duals:
            duals[row.name] += claim.sense * row.rate * y
    for name, dual in duals.items():
        require(claim.duals[name].holds(exactly(dual)), f"the dual of {name!r} is not the claimed")


def _slopes(problem: Problem, claim: Claim, lower: End, given: Any) -> dict[str, Interval]:
    """Enclose every dual of the claimed rows, from feasible points with their limits shifted.

    A dual y has y·ε ≤ v(ε) − v. In a convex problem, v(ε) is convex; so if it is finite on both
    sides of each row, as a bounded enclosure shows, there is such a y.
    """
    require(problem.is_convex, "duals are enclosed only where the model is shown to be convex")
    require(is_finite(lower), "the objective is not shown to be bounded")
    found = dict.fromkeys(claim.duals, EVERYTHING)
    for name, size, point in (reading.items(each, 3) for each in reading.items(given or [])):
        shift = reading.number(size)
        require(reading.text(name) in found and shift, "a shift is zero, or of no claimed row")
        rise = attained_in(problem.shifted(name, shift))(point)[0] + -lower
        slopes = Interval(MINUS_INFINITY, rise).scaled(claim.sense / shift)
        found[name] = found[name].meet(slopes)
    return found
