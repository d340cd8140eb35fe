"""Functions of the random value alone, on one piece of its support.

The column `RANDOM` here holds t = θ − centre. A function is enclosed by a Taylor model: a
polynomial in t, and an interval that holds the remainder throughout the piece.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from flint import arb, arb_series, fmpq, fmpq_poly

from . import reading
from .algebra import RANDOM, Atom, Formula, columns, single, substitute
from .intervals import NOUGHT, ONE, ZERO, Interval, enclosure, exactly, is_finite
from .laws import Law
from .limits import MOST_DEGREE, effort, require, spend
from .ranges import Ranges, kinks_in

#: The power of t in a Taylor model's remainder.
_ORDER = 12


class Piece:
    """An interval of the random value. Called with a formula in t, it encloses its values."""

    def __init__(self, values: Interval) -> None:
        ends = [end for end in values if is_finite(end)]
        self.values, self.centre = values, sum(ends, ZERO) / max(len(ends), 1)
        self.offsets = values.minus(exactly(self.centre))
        self._plain = Ranges({RANDOM: self.offsets})
        self._known: dict[Atom, tuple[arb_series, arb_series]] = {}
        self._sides: dict[Any, Formula] = {}

    def __call__(self, formula: Formula) -> Interval:
        polynomial, remainder = self._model(formula)
        found = self._range(polynomial).plus(remainder)
        return found if remainder == NOUGHT else found.meet(self._plain(formula))

    def mean(self, formula: Formula, law: Law) -> Interval:
        """Enclose E[formula; θ in the piece]."""
        polynomial, remainder = self._model(formula)
        found = law.mean(polynomial(fmpq_poly([-self.centre, 1])), self.values)
        if remainder != NOUGHT:
            found = found.plus(remainder.times(law.mean(fmpq_poly([1]), self.values)))
        require(found.is_bounded, "an expectation has no bound on a piece of the random value")
        return found

    def _range(self, polynomial: fmpq_poly) -> Interval:
        """A polynomial whose slope keeps its sign lies between its values at the ends."""
        terms = [polynomial_in(each.coeffs()) for each in (polynomial, polynomial.derivative())]
        found, slope = map(self._plain, terms)
        if self.offsets.is_bounded and (slope.low >= ZERO or slope.high <= ZERO):
            return Interval(*sorted(polynomial(end) for end in self.offsets))
        return found

    def _model(self, formula: Formula) -> tuple[fmpq_poly, Interval]:
        polynomial, remainder, smooth = fmpq_poly(), NOUGHT, []
        for monomial, coefficient in self._straightened(formula).items():
            spend(2)
            term = {monomial: coefficient}
            if (exact := _polynomial(term)) is not None:
                polynomial += exact
            elif RANDOM in columns(term) and all(map(_is_known, series := self._series(term))):
                smooth.append(series)
            else:
                remainder = remainder.plus(self._plain(term)).rounded()
        if smooth:
            # Taylor's theorem: the last coefficient is taken at some point of the piece.
            at_centre, throughout = (sum(each, _series([0])) for each in zip(*smooth, strict=True))
            middles = [enclosure(at_centre[k].mid()).low for k in range(_ORDER)]
            polynomial += fmpq_poly(middles)
            errors = [at_centre[k] - middle for k, middle in enumerate(middles)]
            for k, error in enumerate([*errors, throughout[_ORDER]]):
                reach = self.offsets.power(k) if k else exactly(ONE)
                remainder = remainder.plus(enclosure(error).times(reach)).rounded()
        degree, bits = polynomial.degree() + 1, polynomial.numer().height_bits()
        spend(degree * effort(bits + degree * max(_bits(end) for end in self.values)))
        return polynomial, remainder

    def _straightened(self, formula: Formula) -> Formula:
        """Replace each kink that stays on one side throughout the piece."""
        if not (kinks := kinks_in(formula, set())):
            return formula
        for kink in sorted(kinks):  # an inner one is older
            if kink not in self._sides:
                low, high = self(argument := substitute(kink.argument, self._sides))
                side = {} if high <= ZERO else argument if low >= ZERO else single(kink)
                self._sides[kink] = side
        return substitute(formula, self._sides)

    def _series(self, formula: Formula) -> tuple[arb_series, arb_series]:
        """Return the Taylor series at the centre, and at every point of the piece."""
        totals = [_series([0]), _series([0])]
        for monomial, coefficient in formula.items():
            spend(10 + 10 * len(monomial))
            for side in (0, 1):
                term = _series([coefficient])
                for base, exponent in monomial:
                    term *= _raised(self._base(base)[side], exponent)
                totals[side] += term
        return totals[0], totals[1]

    def _base(self, base: int | Atom) -> tuple[arb_series, arb_series]:
        if not isinstance(base, Atom):
            return _series([0, 1]), _series([self.offsets.ball(), 1])
        if base not in self._known:
            spend(30)
            inner, function = self._series(base.argument), base.function
            if function in ("positive", "step") or not all(map(_is_known, inner)):
                inner = _UNKNOWN, _UNKNOWN
            elif function != "itself":
                inner = getattr(inner[0], function)(), getattr(inner[1], function)()
            self._known[base] = inner
        return self._known[base]


def polynomial_in(coefficients: list[fmpq]) -> Formula:
    """Return the formula of a polynomial in t, from its lowest power up."""
    return {((RANDOM, k),) if k else (): c for k, c in enumerate(coefficients) if c}


def read_polynomial(given: Any) -> Formula:
    """Read a polynomial in t: a list of coefficients, or one number."""
    coefficients = reading.numbers(given) if isinstance(given, list) else [reading.number(given)]
    reading.expect(len(coefficients) <= MOST_DEGREE, "a polynomial of lower degree", given)
    return polynomial_in(coefficients)


def read_pieces(given: Any, law: Law) -> Iterator[tuple[Piece, Any]]:
    """Read pieces that cover the support, each with its evidence."""
    own = reading.fields(given, ("breaks", "pieces"))
    edges = [law.support.low, *reading.numbers(own["breaks"]), law.support.high]
    evidence = reading.items(own["pieces"], len(edges) - 1)
    for (start, end), each in zip(pairwise(edges), evidence, strict=True):
        require(start < end, "the breaks of the random value are not in order inside its support")
        yield Piece(Interval(start, end)), each


def _bits(end: Any) -> int:
    return int(end.height_bits()) if is_finite(end) else 0


def _polynomial(formula: Formula) -> fmpq_poly | None:
    """Return a formula as a polynomial in t, if it is one of no great degree."""
    total = fmpq_poly()
    for monomial, coefficient in formula.items():
        term = fmpq_poly([coefficient])
        for base, exponent in monomial:
            is_sum = isinstance(base, Atom) and base.function == "itself"
            factor = _polynomial(base.argument) if is_sum else fmpq_poly([0, 1])
            if factor is None or not (is_sum or base == RANDOM) or not isinstance(exponent, int):
                return None
            if not 0 < exponent * factor.degree() <= MOST_DEGREE - term.degree():
                return None
            spend(1 + effort(exponent * factor.numer().height_bits()))
            term *= factor**exponent
        total += term
    return total


def _series(coefficients: list[Any]) -> arb_series:
    return arb_series([arb(c) for c in coefficients], prec=_ORDER + 1)


def _is_known(series: arb_series) -> bool:
    """Arb gives no finite coefficients to a function that is singular on the piece."""
    return series.prec > _ORDER and all(abs(ball) < _HUGE for ball in series.coeffs())


def _raised(series: arb_series, exponent: Any) -> arb_series:
    if exponent == 1:
        return series
    if isinstance(exponent, int) and exponent > 0:
        return series**exponent
    is_clear = series[0] > 0 or (isinstance(exponent, int) and series[0] < 0)
    return series ** arb(exponent) if is_clear else _UNKNOWN


_HUGE = arb(2) ** 1000
_UNKNOWN = _series([arb.nan()] * (_ORDER + 1))
