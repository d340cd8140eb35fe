"""Upper bounds: the objective of a point that is proved feasible.

An equation that is not linear seldom has a rational solution. So a point may come with directions,
one for each such row, and stands for x + Σ δₖ dₖ with every δₖ in [−1, 1]. If row k is ≤ 0 wherever
δₖ = −1 and ≥ 0 wherever δₖ = 1, some δ satisfies all those rows at once (Poincaré and Miranda).
Everything else is shown for every δ. Where there is a random value, x is a polynomial in it.
"""

from typing import Any

from . import reading
from .algebra import RANDOM, Formula, columns, combine, gradient, number_in, single, substitute
from .intervals import NONNEGATIVE, NONPOSITIVE, NOUGHT, ONE, UNIT, ZERO, Box, Interval, exactly
from .laws import Law
from .limits import require, spend
from .pieces import Piece, polynomial_in, read_polynomial
from .problem import Problem
from .ranges import Ranges, is_clear, singularities


class FeasiblePoint:
    """A feasible point of a problem, for every value of the random value in a piece."""

    def __init__(self, problem: Problem, given: Any, piece: Piece | None = None) -> None:
        own = reading.fields(given, ("values", "directions"))
        self._problem, self._piece = problem, piece or Piece(NOUGHT)
        values = [read_polynomial(v) for v in reading.items(own["values"], problem.width)]
        #: The column of δ for each row that has a direction. They come below the random value's.
        self._deltas: dict[int, int] = {}
        for row, entries in reading.indexed(own["directions"], len(problem.rows)):
            self._deltas[row] = delta = RANDOM - 1 - len(self._deltas)
            for j, length in reading.indexed(entries, len(values)):
                values[j] = combine([(ONE, values[j]), (reading.number(length), single(delta))])
        self.values = values
        self._at: dict[Any, Formula] = dict(enumerate(values))
        self._at[RANDOM] = polynomial_in([self._piece.centre, ONE])
        self._centred: dict[Any, Formula] = {delta: {} for delta in self._deltas.values()}
        self._span = Ranges({RANDOM: self._piece.offsets} | dict.fromkeys(self._centred, UNIT))
        #: Where the point is.
        self.box: Box = {j: self._values(single(j)) for j in range(len(values))}
        self._require_feasible()

    def objective(self, law: Law | None = None) -> Interval:
        """Enclose the objective; with a law, this piece's part in its expectation."""
        centre, slopes = self._split(self._problem.objective)
        spread = _spread(slopes)
        if law is None:
            return self._piece(centre).plus(spread)
        mass = self._piece.mean(polynomial_in([ONE]), law)
        return self._piece.mean(centre, law).plus(spread.times(mass))

    def is_ray(self) -> bool:
        """Whether the objective falls without limit as t grows."""
        centre, slopes = self._split(self._problem.objective)
        rate = self._piece(gradient(centre).get(RANDOM, {}))
        return bool(rate.high < ZERO and _spread(slopes).is_bounded)

    def _require_feasible(self) -> None:
        problem = self._problem
        for j, values in self.box.items():
            require(problem.box[j].holds(values), "the point is outside a variable's bounds")
        for j, discrete in problem.discrete.items():
            value = number_in(self.values[j])
            is_member = value is not None and not discrete.inside(exactly(value)).is_empty
            require(is_member, "the point gives a discrete variable a value that it cannot take")
        for argument, side in problem.domain:
            values = self._values(argument)
            is_defined = (
                NONNEGATIVE.holds(values) if side == ">=" else is_clear(values, side == "!=")
            )
            require(is_defined, "the model is not shown to be defined at the point")
        for place, row in enumerate(problem.rows):
            if place in self._deltas:
                centre, slopes = self._split(row.formula)
                own = slopes.pop(self._deltas[place], NOUGHT)
                holds = self._piece(centre).plus(_spread(slopes)).size <= own.low
            else:
                holds = (NOUGHT if row.is_equation else NONPOSITIVE).holds(
                    self._values(row.formula)
                )
            require(holds, f"the point is not shown to satisfy {row.name or 'a bound'!r}")

    def _values(self, formula: Formula) -> Interval:
        centre, slopes = self._split(formula)
        return self._piece(centre).plus(_spread(slopes))

    def _split(self, formula: Formula) -> tuple[Formula, Box]:
        """Return a formula at δ = 0, and its slopes in δ, for the mean value theorem."""
        there = substitute(formula, self._at)
        if not self._deltas:
            return there, {}
        for argument, signed in singularities(there):
            if columns(argument) - {RANDOM}:
                require(is_clear(self._span(argument), signed), "the point is on a singularity")
        slopes = {j: self._span(slope) for j, slope in gradient(there).items() if j != RANDOM}
        return substitute(there, self._centred), slopes


def _spread(slopes: Box) -> Interval:
    spend(len(slopes))
    size = sum((slope.size for slope in slopes.values()), ZERO)
    return Interval(-size, size)
