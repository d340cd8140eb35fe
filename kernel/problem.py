"""One minimisation in formulas: what all the proofs are about."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq

from .algebra import Atom, Formula, combine, constant, single, substitute
from .convexity import is_concave, is_convex
from .intervals import INFINITY, MINUS_INFINITY, ONE, Box, Interval, apply, is_finite
from .ranges import Ranges, is_affine, is_clear


class Discrete(NamedTuple):
    """The values of a discrete variable: listed `members`, or offset + k·step for every whole k."""

    offset: fmpq
    step: fmpq
    members: list[fmpq] | None = None

    @property
    def is_whole(self) -> bool:
        """Whether these are the integers."""
        return self.members is None and self.step == 1 and self.offset.q == 1

    def inside(self, values: Interval) -> Interval:
        """Return the hull of the members in an interval, which may be empty."""
        low, high = values
        if self.members is not None:
            kept = self.members[bisect_left(self.members, low) : bisect_right(self.members, high)]
            return Interval(kept[0], kept[-1]) if kept else Interval(ONE, -ONE)
        if is_finite(low):
            low = self.offset + self.step * ((low - self.offset) / self.step).ceil()
        if is_finite(high):
            high = self.offset + self.step * ((high - self.offset) / self.step).floor()
        return Interval(low, high)

    def above(self, value: fmpq) -> Interval:
        """Return the hull of the members that are greater than a value."""
        if self.members is not None:
            kept = self.members[bisect_right(self.members, value) :]
            return Interval(kept[0], kept[-1]) if kept else Interval(ONE, -ONE)
        last = self.inside(Interval(MINUS_INFINITY, value)).high
        return Interval(last + self.step, INFINITY)


class Row(NamedTuple):
    """formula ≤ 0, or formula = 0."""

    formula: Formula
    is_equation: bool = False
    #: The constraint that it comes from, and how the formula changes as the limits of that rise.
    name: str | None = None
    rate: int = 0


@dataclass(frozen=True)
class Problem:
    """Minimise the objective over the points of the box that satisfy the rows and the domain."""

    objective: Formula
    rows: list[Row]
    box: Box
    discrete: dict[int, Discrete]
    domain: list[tuple[Formula, str]]
    kinks: list[Atom]
    #: The columns that a claim may name.
    names: dict[str, int]
    #: Pairs of columns of which at least one is zero.
    pairs: list[tuple[int, int]] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        """How many columns there are for decisions."""
        return 1 + max([-1, *self.box])

    @cached_property
    def lifted(self) -> "Problem":
        """The same problem without kinks: max(u, 0) is p, with p − n = u and one of p, n zero.

        It leaves out the domain, so it has at least the points of this one.
        """
        span, box, width = Ranges(self.box), dict(self.box), self.width
        pairs = [(width + 2 * k, width + 2 * k + 1) for k in range(len(self.kinks))]
        known: dict[Any, Formula] = {
            k: single(p) for k, (p, _) in zip(self.kinks, pairs, strict=True)
        }

        def lift(formula: Formula) -> Formula:
            return substitute(formula, known) if pairs else formula

        rows = [row._replace(formula=lift(row.formula)) for row in self.rows]
        for kink, (p, n) in zip(self.kinks, pairs, strict=True):
            values = span(kink.argument)
            box[p], box[n] = apply("positive", values), apply("positive", values.scaled(-ONE))
            parts = [(ONE, single(p)), (-ONE, single(n)), (-ONE, lift(kink.argument))]
            rows.append(Row(combine(parts), True))
        return Problem(lift(self.objective), rows, box, self.discrete, [], [], self.names, pairs)

    def shifted(self, name: str, shift: fmpq) -> "Problem":
        """Return the problem with the limits of a constraint raised."""
        rows = [
            row._replace(formula=combine([(ONE, row.formula), (row.rate, constant(shift))]))
            if row.name == name
            else row
            for row in self.rows
        ]
        return replace(self, rows=rows)

    @cached_property
    def is_convex(self) -> bool:
        """Whether it is a convex problem, however the limits of its constraints are moved."""
        span = Ranges(self.box)
        return (
            not self.discrete
            and all(
                is_clear(span(u), side == "!=")
                or (is_concave(u, span) and (side != "!=" or span(u).low >= 0))
                for u, side in self.domain
            )
            and is_convex(self.objective, span)
            and all(
                is_affine(row.formula) if row.is_equation else is_convex(row.formula, span)
                for row in self.rows
            )
        )
