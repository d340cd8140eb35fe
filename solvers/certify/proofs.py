"""Finds the proof that a claim about one problem is right, or that it is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...kernel.algebra import combine, single
from ...kernel.bounds import Region, within
from ...kernel.claims import Claim, attained_in
from ...kernel.intervals import (
    INFINITY,
    NONNEGATIVE,
    ONE,
    ZERO,
    Box,
    End,
    exactly,
    is_finite,
)
from ...kernel.limits import UnprovedError
from ...kernel.problem import Problem
from .blocks import block_steps
from .local import Local, Solved, Vector
from .numbers import StuckError, Values, rational, short, two_to, written
from .points import best_near, evidence, lifted_point, size_of
from .tree import BelowError, Tree, as_pairs

Proof = dict[str, Any]

#: The shift of a row's limits that shows its dual, as a share of its terms.
_SHIFT = two_to(-64)
#: How often a better point that turns up in the tree is taken in place of the solver's.
_RESTARTS = 4


def is_inside(point: Vector, limits: Box) -> bool:
    """Whether a point is within limits."""
    return all(values.holds(exactly(point[j])) for j, values in limits.items())


def just_above(value: End) -> End:
    """Return a short number that is a little greater."""
    return short(value + (abs(value) or ONE) * two_to(-150)) if is_finite(value) else value


class Prover:
    """Proves claims about one problem, from the points at which a solver has ended."""

    def __init__(self, problem: Problem, claim: Claim, starts: Sequence[Vector]) -> None:
        self._problem, self._claim, self._local = problem, claim, Local(problem.lifted)
        self._starts = [lifted_point(problem, start) for start in starts]
        self._box, self._limits = problem.lifted.box, claim.limits(problem)
        self._near = within(problem.lifted, Region(self._box), self._limits).box

    def right(self) -> Proof:
        """Return the proof of `agree`."""
        if self._near is None:
            raise StuckError("no point within tolerance of the claim is within the bounds")
        best = best_near(self._local, self._box, self._starts[0])
        known = best if self._is_relaxed_optimum(best) else None
        if not is_inside(best.point, self._limits):
            best, known = self._best_inside(self._near), None
        for attempt in reversed(range(_RESTARTS)):
            try:
                return self._right_at(best, known)
            except BelowError as below:
                if not (attempt and is_inside(below.point, self._limits)):
                    raise
                best, known = best_near(self._local, self._near, below.point), None
        raise AssertionError

    def wrong(self, is_feasible: bool = True) -> Proof:
        """Return the proof of `disagree`. Unless the model `is_feasible`, any start will do."""
        best = None
        with suppress(StuckError):
            best = best_near(self._local, self._box, self._starts[0]) if is_feasible else None
        if best is not None and best.ray is not None:
            values = (
                [written(best.point[j]), written(best.ray.get(j, ZERO))] for j in self._columns
            )
            return {"ray": {"values": list(values)}}
        if self._near is None:
            return {"steps": []}
        if best is None:
            return self._above(INFINITY, self._starts[0])
        point, upper = self._attained(best)
        least = self._claim.least
        if upper < least.low:
            return {"point": point, "steps": [["leaf"]]}
        if least.high < upper:
            return self._above(just_above(least.high), best.point)
        if not is_inside(best.point, self._limits):
            return {"point": point} | self._above(just_above(upper), best.point)
        shifts = list(self._shifts(best))
        steps = Tree(self._local, upper, {}, is_finite).steps(self._near, best.point)
        return {"level": written(upper), "steps": steps, "shifts": shifts}

    @property
    def _columns(self) -> range:
        return range(self._problem.width)

    def _is_relaxed_optimum(self, best: Solved) -> bool:
        return best.ray is None and all(best.tableau.bounds[j] is v for j, v in self._box.items())

    def _attained(self, best: Solved) -> tuple[Any, End]:
        point = evidence(self._local, self._problem, best.point)
        upper = attained_in(self._problem)(point)[0]
        if not is_finite(upper):
            raise StuckError("the objective is too large at the solver's point")
        return point, upper if upper.height_bits() < 1000 else just_above(upper)

    def _best_inside(self, near: Box) -> Solved:
        found = []
        for start in self._starts:
            with suppress(StuckError):
                found.append(best_near(self._local, near, start))
        if not found:
            raise StuckError("in exact arithmetic, no point within tolerance is found feasible")
        return min(found, key=lambda each: rational(Values(each.point)(self._objective), 240))

    @property
    def _objective(self) -> Any:
        return self._problem.lifted.objective

    def _right_at(self, best: Solved, known: Solved | None) -> Proof:
        proof: Proof = {}
        if self._claim.duals:  # before the tree, which goes on with the same tableau
            is_exact = self._local.is_linear
            proof = (
                {"prices": self._prices(best)} if is_exact else {"shifts": [*self._shifts(best)]}
            )
        point, upper = self._attained(best)
        least = self._claim.least.low
        tree = Tree(self._local, upper, self._limits, lambda low: is_finite(low) and low >= least)
        steps = tree.steps(self._box, best.point, known)
        return {"point": point, "level": written(upper), "steps": steps, **proof}

    def _above(self, level: End, start: Vector) -> Proof:
        """Show that no point within tolerance is below the level."""
        assert self._near is not None
        steps = Tree(self._local, level, {}, lambda _: False).steps(self._near, start)
        return {"level": written(level) if is_finite(level) else None, "steps": steps}

    def _prices(self, best: Solved) -> list[Any]:
        """Offer shifts of each claimed row, priced at the ends of its tolerance."""
        lifted = self._problem.lifted
        rows, box, costs = list(lifted.rows), dict(lifted.box), [(ONE, lifted.objective)]
        for name, values in self._claim.duals.items():
            low, high = values.scaled(self._claim.sense)
            for side, price in ((ONE, low), (-ONE, high)):
                box[column := len(box)] = NONNEGATIVE
                costs.append((-side * price, single(column)))
                rows = [
                    row._replace(
                        formula=combine([(ONE, row.formula), (side * row.rate, single(column))])
                    )
                    if row.name == name
                    else row
                    for row in rows
                ]
        elastic = replace(lifted, objective=combine(costs), rows=rows, box=box)
        found = Local(elastic).solve(box, dict.fromkeys(box, ZERO) | best.point)
        if found.ray is not None:
            raise StuckError("in exact arithmetic, the claimed duals are no solution of the dual")
        return [as_pairs(found.multipliers), block_steps(lifted, lifted.box, INFINITY, found)]

    def _shifts(self, best: Solved) -> Iterator[list[Any]]:
        """Yield feasible points with each claimed row's limits raised a little, and lowered."""
        rows = self._problem.lifted.rows
        for name in self._claim.duals:
            own = [k for k in self._local.functions if k >= 0 and rows[k].name == name]
            size = _SHIFT * size_of(rows[own[0]].formula, best.point) if own else ZERO
            for shift in (size, -size) if own else ():
                tableau = best.tableau.copy()
                for k in own:
                    j, change = tableau.width + k, -rows[k].rate * shift
                    tableau.bounds[j] = tableau.bounds[j].plus(exactly(change))
                    if j not in tableau.rows:
                        tableau.move(j, change)
                with suppress(UnprovedError):
                    if (moved := self._local.finished(tableau)).is_feasible:
                        yield [
                            name,
                            written(shift),
                            evidence(self._local, self._problem, moved.point),
                        ]
