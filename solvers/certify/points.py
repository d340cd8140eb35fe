"""Finds points that the kernel can prove feasible."""

from collections.abc import Iterable, Mapping
from typing import Any

from flint import fmpq

from ...kernel.algebra import Formula
from ...kernel.intervals import NOUGHT, ONE, ZERO, Box, exactly
from ...kernel.problem import Problem
from .local import Local, Solved, Vector
from .numbers import StuckError, Values, clipped, rational, short, two_to, written
from .simplex import COST, Linear

#: How far a direction moves its equation, as a share of the equation's terms.
REACH = two_to(-110)


def lifted_point(problem: Problem, point: Mapping[int, fmpq]) -> Vector:
    """Return a point with the two parts of each kink added."""
    found, at = dict(point), Values(point)
    for kink, (positive, negative) in zip(problem.kinks, problem.lifted.pairs, strict=True):
        value = at(kink.argument)
        # What is left of terms that cancel is rounding: the point is on the kink.
        is_clear = value.is_finite() and abs(value) > at.size(kink.argument) * 1e-14
        own = rational(value) if is_clear else ZERO
        found[positive], found[negative] = max(own, ZERO), max(-own, ZERO)
    return found


def best_near(local: Local, box: Box, start: Vector) -> Solved:
    """Return a feasible local optimum of a box, with the discrete choices of the start."""
    problem, box = local.problem, dict(box)
    for j, discrete in problem.discrete.items():
        x = clipped(start[j], box[j])
        below = discrete.inside(box[j]._replace(high=x))
        above = discrete.inside(box[j]._replace(low=x))
        ends = [below.high] * (not below.is_empty) + [above.low] * (not above.is_empty)
        if not ends:
            raise StuckError("no value of a discrete variable is within its limits")
        box[j] = exactly(min((abs(end - x), end) for end in ends)[1])
    found = local.solve(box, start)
    if found.ray is not None or any(min(found.point[j] for j in p) > ZERO for p in problem.pairs):
        sides = {min(pair, key=start.__getitem__) for pair in problem.pairs}
        found = local.solve(box | {j: NOUGHT for j in sides if not box[j].low}, start)
    if not found.is_feasible:
        raise StuckError(
            "no point near the solver's is feasible in exact arithmetic, as where rounding in the "
            "model's own numbers has made rows conflict"
        )
    return found


def evidence(local: Local, problem: Problem, point: Vector) -> dict[str, Any]:
    """Return a point of a problem as a file holds it. `local` solves its lifted form."""
    found: dict[str, Any] = {"values": [written(point[j]) for j in range(problem.width)]}
    at = Values(point)
    reaches = {
        place: REACH * rational(at.size(local.functions[place].formula), 8)
        for place in curved_equations(local, problem)
    }
    if reaches:
        found["directions"] = directions(local, problem, point, reaches)
    return found


def curved_equations(local: Local, problem: Problem) -> list[int]:
    """Return the model's equations that are not linear."""
    return [
        place
        for place, function in local.functions.items()
        if COST < place < len(problem.rows) and function.curved and problem.rows[place].is_equation
    ]


def directions(
    local: Local, problem: Problem, point: Vector, reaches: Linear, held: Iterable[int] = ()
) -> list[Any]:
    """Return, for each of these rows, a move that changes it so much and no other binding row."""
    fixed = {j: exactly(point[j]) for j in (*problem.discrete, *held)}
    tableau, binding = local.tableau({j: local.problem.box[j] for j in point} | fixed, point)
    is_curved = set(local.curved)
    tableau.crash(
        sorted(binding, key=lambda place: place not in reaches),
        lambda j, slope: (j not in is_curved, -abs(slope * (point[j] or ONE))),
    )
    found = []
    for place, reach in reaches.items():
        if tableau.width + place not in tableau.rows:
            moves = tableau.direction({tableau.width + place: ONE})
            own = {j: move for j, move in moves.items() if 0 <= j < problem.width}
            # One factor for all keeps the linear rows exact, and this one makes the numbers short.
            first = next(iter(own.values()), ONE)
            factor = short(first * reach, 8) / first
            found.append([place, [[j, written(factor * move)] for j, move in sorted(own.items())]])
    return found


def size_of(formula: Formula, point: Vector) -> fmpq:
    """Return the size of a formula's terms at a point, or 1 if they all vanish."""
    return rational(Values(point).size(formula), 8) or ONE
