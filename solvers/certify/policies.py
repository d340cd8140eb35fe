"""Finds the pieces of a continuous random value, and on each the second stage and its multipliers.

Where the scenario is linear, each optimal basis holds on an interval that is known exactly. Where
it is not, the breaks are found by bisection, and polynomials are put through solved scenarios. The
same nodes serve every polynomial, so whatever is linear holds exactly between the nodes too.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from ...kernel.algebra import RANDOM, Formula, columns, constant, single, substitute
from ...kernel.blocks import Block, separate
from ...kernel.convexity import dominates
from ...kernel.expectation import piece_lagrangian, tangent
from ...kernel.intervals import NONNEGATIVE, NOUGHT, ONE, ZERO, Interval, exactly, is_finite
from ...kernel.laws import Law
from ...kernel.limits import UnprovedError
from ...kernel.pieces import Piece, polynomial_in
from ...kernel.points import FeasiblePoint
from ...kernel.problem import Problem
from ...kernel.ranges import Ranges, is_affine
from .local import Local, Solved, Vector
from .numbers import StuckError, short, written
from .points import REACH, curved_equations, directions, lifted_point, size_of
from .simplex import COST

#: The nodes of a polynomial, as shares of its piece. They are near Chebyshev's.
_NODES = [fmpq(k, 16) for k in (0, 1, 4, 8, 12, 15, 16)]
#: Off the middle, where a break is often found.
_INSIDE = fmpq(125, 256)
_MOST_DEPTH = 40
_NOT_CONVEX = "a max, min or abs of the continuous random value makes the model nonconvex"


class Fitted(NamedTuple):
    """A piece, with the evidence for an upper bound on it and for a lower one."""

    values: Interval
    point: Any
    tangent: Any


class Policies:
    """The second stage of one scenario, at one first stage, as the random value moves."""

    def __init__(
        self,
        problem: Problem,
        law: Law,
        first: Sequence[fmpq],
        starts: Sequence[Vector],
        rtol: fmpq,
    ) -> None:
        self._problem, self._law, self._first, self._rtol = problem, law, list(first), rtol
        self._starts, lifted = starts, problem.lifted
        #: The random value becomes a last column, which each solve holds fixed.
        self._column = lifted.width
        known: dict[Any, Formula] = {j: constant(x) for j, x in enumerate(first)}
        known[RANDOM] = single(self._column)
        objective = substitute(lifted.objective, known)
        box = {j: v for j, v in lifted.box.items() if j >= 0} | {self._column: law.support}
        self._local = Local(
            replace(
                lifted,
                objective={m: c for m, c in objective.items() if columns([m]) - {self._column}},
                rows=[row._replace(formula=substitute(row.formula, known)) for row in lifted.rows],
                box=box | {j: exactly(x) for j, x in enumerate(first)},
            )
        )
        self._solved: dict[str, Solved] = {}
        typical = starts[len(starts) // 2]
        self._centre = short(typical[RANDOM], 12)
        #: The error that is allowed in the expectation. A decision's tolerance costs about rtol².
        self._allowed = rtol**2 / 1_000 * size_of(problem.objective, typical)

    def pieces(self) -> list[Fitted]:
        """Return pieces that cover the support."""
        if any(j >= len(self._first) for j in self._problem.discrete):
            raise StuckError("the second stage has integers, and the random value is continuous")
        if self._local.is_linear:
            return list(self._by_bases(self._law.support, 0))
        if not self._law.support.is_bounded:
            raise StuckError(
                "the second stage is not linear, and the random value has no limits; truncate it"
            )
        return list(self._by_nodes(self._law.support, 0))

    def _solve(self, theta: fmpq) -> Solved:
        if (name := str(theta)) not in self._solved:
            solved = [
                each.point | {RANDOM: each.point[self._column]} for each in self._solved.values()
            ]
            start = min([*solved, *self._starts], key=lambda point: abs(point[RANDOM] - theta))
            start = lifted_point(self._problem, start | dict(enumerate(self._first)))
            box = self._local.problem.box | {self._column: exactly(theta)}
            found = self._local.solve(box, start | {self._column: theta})
            if not found.is_feasible or found.ray is not None:
                fault = "relaxes to an unbounded one" if found.is_feasible else "is infeasible"
                raise StuckError(
                    f"near the optimum, the second stage {fault} where the random value is "
                    f"{float(theta):.6g}"
                )
            self._solved[name] = found
        return self._solved[name]

    def _inside(self, values: Interval) -> fmpq:
        low, high = values
        if values.is_bounded:
            return low + short((high - low) * _INSIDE, 12)  # type: ignore[no-any-return]
        if not (is_finite(low) or is_finite(high)):
            return self._centre
        end, side = (low, 1) if is_finite(low) else (high, -1)
        return short(end + side * (abs(end - self._centre) + abs(end) / 2 or ONE), 12)

    def _by_bases(self, values: Interval, depth: int) -> Iterator[Fitted]:
        if values.low == values.high:
            return
        if depth > _MOST_DEPTH:
            raise StuckError("the second stage changes its binding limits too often")
        self._solved.clear()  # they share one tableau
        solved = self._solve(theta := self._inside(values))
        multipliers = {place: fmpq_poly([y]) for place, y in solved.multipliers}
        own = values.meet(self._reach(solved))
        if crossed := self._crossed(solved):  # which is harmless where it changes no cost
            tableau = solved.tableau.copy()
            tableau.rebound(dict.fromkeys(crossed, NOUGHT))
            cost, solved = solved.tableau.values[COST], self._local.finished(tableau)
            if not solved.is_feasible or self._crossed(solved) or tableau.values[COST] != cost:
                raise StuckError(_NOT_CONVEX)
            own = own.meet(self._reach(solved))
        rates = solved.tableau.direction({self._column: ONE})
        policy = [
            fmpq_poly([solved.point[j] - rates.get(j, ZERO) * theta, rates.get(j, ZERO)])
            for j in range(self._column)
        ]
        if own.low != values.low:
            yield from self._by_bases(Interval(values.low, own.low), depth + 1)
        waiting = [(own, 0)] if own.low < own.high else []
        while waiting:
            part, splits = waiting.pop()
            if fitted := self._fitted(part, policy, multipliers, splits > _MOST_DEPTH // 4):
                yield fitted
            else:
                at = self._inside(part)
                waiting += [
                    (part._replace(low=at), splits + 1),
                    (part._replace(high=at), splits + 1),
                ]
        if own.high != values.high:
            yield from self._by_bases(Interval(own.high, values.high), depth + 1)

    def _reach(self, solved: Solved) -> Interval:
        """Return the values of the random value at which a solution's basis stays feasible."""
        tableau, rooms = solved.tableau, []
        for side in (-ONE, ONE):
            rates = tableau.direction({self._column: side})
            rooms.append(tableau.room({j: r for j, r in rates.items() if j != self._column})[0])
        return Interval(-rooms[0], rooms[1]).plus(exactly(solved.point[self._column]))

    def _crossed(self, solved: Solved) -> list[int]:
        """Return the lesser part of each kink whose parts are both positive."""
        lesser = (min(pair, key=solved.point.__getitem__) for pair in self._problem.lifted.pairs)
        return [j for j in lesser if solved.point[j]]

    def _by_nodes(self, values: Interval, depth: int) -> Iterator[Fitted]:
        low, high = values
        narrow = (self._law.support.high - self._law.support.low) * self._rtol / 128
        if high - low <= narrow:
            fitted = self._through([low, high], values, True)
            assert fitted is not None
            yield fitted
            return
        # The ends of the support are often degenerate, so look just inside them.
        inner = [
            end + side * narrow / 4 * (depth < 3 and end in self._law.support)
            for end, side in ((low, 1), (high, -1))
        ]
        before, after = inner
        if (binding := self._binding(before)) != self._binding(after):
            edges = [low, *self._break(before, after, narrow), high]
        else:
            nodes = [before + share * (after - before) for share in _NODES]
            is_one = all(self._binding(node) == binding for node in nodes)
            if is_one and (fitted := self._through(nodes, values, depth > _MOST_DEPTH // 4)):
                yield fitted
                return
            edges = [low, nodes[3], high]
        for start, end in pairwise(edges):
            if start < end:
                yield from self._by_nodes(Interval(start, end), depth + 1)

    def _break(self, before: fmpq, after: fmpq, narrow: fmpq) -> tuple[fmpq, fmpq]:
        """Bracket the first change of the binding set, by the secant method or else by halving."""
        binding, sides, tries = self._binding(before), ([before], [after]), 0
        while after - before > narrow:
            at, tries = self._inside(Interval(before, after)), tries + 1
            guesses = [g for side in sides for g in self._secants(side, before, after)]
            if guesses and tries % 4:
                guess = min(guesses)[1]
                past = narrow / 3 * (1 if after - guess > guess - before else -1)
                at = before + short(guess + past - before, 24)
            sides[self._binding(at) != binding].append(at)
            before, after = sides[0][-1], sides[1][-1]
        return before, after

    def _secants(self, side: list[fmpq], before: fmpq, after: fmpq) -> Iterator[tuple[Any, fmpq]]:
        """Yield how far off, and where, the last two solves on a side take a slack to zero."""
        if len(side) > 1:
            far, near = (self._solve(theta).tableau for theta in side[-2:])
            other = self._solve(before + after - side[-1]).tableau
            for j in self._binding(before + after - side[-1]) - self._binding(side[-1]):
                if change := near.values[j] - far.values[j]:
                    step = (other.values[j] - near.values[j]) / change * (side[-1] - side[-2])
                    if before < side[-1] + step < after:
                        yield abs(step), side[-1] + step

    def _binding(self, theta: fmpq) -> set[int]:
        if self._crossed(solved := self._solve(theta)):
            raise StuckError(_NOT_CONVEX)
        tableau = solved.tableau
        return {j for j, x in tableau.values.items() if x in tableau.bounds[j]}

    def _through(self, nodes: list[fmpq], values: Interval, is_last: bool) -> Fitted | None:
        """Interpolate the solutions at these nodes, by Lagrange's formula."""
        policy, multipliers = [fmpq_poly()] * self._column, dict[int, fmpq_poly]()
        for node in nodes:
            basis, solved = fmpq_poly([1]), self._solve(node)
            for other in nodes:
                basis *= fmpq_poly([-other, 1]) / (node - other) if other != node else 1
            policy = [each + basis * solved.point[j] for j, each in enumerate(policy)]
            for place, y in solved.multipliers:
                multipliers[place] = multipliers.get(place, fmpq_poly()) + basis * y
        return self._fitted(values, policy, multipliers, is_last)

    def _fitted(
        self,
        values: Interval,
        policy: list[fmpq_poly],
        multipliers: dict[int, fmpq_poly],
        is_last: bool,
    ) -> Fitted | None:
        """Return a piece if its two bounds are close, or on the last try if they hold at all."""
        piece, lifted = Piece(values), self._problem.lifted
        shift = fmpq_poly([piece.centre, 1])
        policy = [each(shift) for each in policy]
        pairs = [[place, _written(y(shift))] for place, y in sorted(multipliers.items())]
        along: dict[Any, Formula] = {j: polynomial_in(p.coeffs()) for j, p in enumerate(policy)}
        try:
            point = self._point(piece, policy, along)
            upper = FeasiblePoint(self._problem, point, piece).objective(self._law).high
            later = [_written(each) for each in policy[len(self._first) :]]
            blocks = self._blocks(piece, piece_lagrangian(lifted, piece, pairs), along)
            below = {"values": later, "multipliers": pairs, "blocks": blocks}
            lower = tangent(lifted, self._first, piece, self._law, below)[0]
        except UnprovedError:
            if is_last:
                raise
            return None
        mass = self._law.mean(fmpq_poly([1]), values).high
        is_close = upper - lower <= self._allowed * (mass + fmpq(1, 16))
        return Fitted(values, point, below) if is_close or is_last else None

    def _point(self, piece: Piece, policy: list[fmpq_poly], along: dict[Any, Formula]) -> Any:
        problem = self._problem
        point: dict[str, Any] = {"values": [_written(each) for each in policy[: problem.width]]}
        if equations := curved_equations(self._local, problem):
            centre = {j: each[0] for j, each in enumerate(policy)} | {self._column: piece.centre}
            at = along | {RANDOM: polynomial_in([piece.centre, ONE])}
            reaches = {}
            for place in equations:
                miss = piece(substitute(problem.rows[place].formula, at)).size
                if not is_finite(miss):
                    raise StuckError("an equation is singular along a piece of the random value")
                formula = self._local.functions[place].formula
                reaches[place] = short(4 * miss, 8) + REACH * size_of(formula, centre)
            point["directions"] = directions(self._local, problem, centre, reaches, [self._column])
        return point

    def _blocks(self, piece: Piece, formula: Formula, along: dict[Any, Formula]) -> list[Any]:
        """Return curvatures for the curved blocks, with limits where they hold only nearby."""
        found, bounds = [], self._problem.lifted.box
        for leader, terms in sorted(separate(formula)[1].items()):
            block = Block(terms)
            if is_affine(terms) or block.columns[-1] < len(self._first):
                continue
            box = {j: bounds[j] for j in block.columns} | {RANDOM: piece.offsets}
            ends: list[fmpq | None] = [None, None]
            bends = _curvatures(block, box, len(self._first))
            if bends is None and len(block.columns) == 1:
                low, high = piece(along[leader])
                margin = (high - low) / 2 + max(abs(low), abs(high)) / 64
                near = box[leader].meet(Interval(short(low - margin, 12), short(high + margin, 12)))
                ends = [None if end in box[leader] else end for end in near]
                bends = _curvatures(block, box | {leader: near}, len(self._first))
            if bends is not None:
                limits = (None if end is None else written(end) for end in ends)
                found.append([leader, [[*map(written, bends)], *limits]])
        return found


def _curvatures(block: Block, box: dict[int, Interval], first_stage: int) -> list[fmpq] | None:
    """Return a positive share of the Hessian's diagonal, in the second stage, that it dominates."""
    span = Ranges(box)
    with suppress(UnprovedError):
        diagonal = {
            j: span(block.hessian.get((j, j), {})) for j in block.columns if j >= first_stage
        }
        if all(NONNEGATIVE.holds(each) and each.low for each in diagonal.values()):
            for share in (fmpq(1, 2), fmpq(1, 32), fmpq(1, 2**12)):
                bends = {j: short(share * each.low, 8) for j, each in diagonal.items()}
                if dominates(block.hessian, span, bends):
                    return [bends.get(j, ZERO) for j in block.columns]
    return None


def _written(polynomial: fmpq_poly) -> Any:
    return (
        written(polynomial[0]) if polynomial.degree() < 1 else [*map(written, polynomial.coeffs())]
    )
