"""Approximate values of the kernel's formulas, to many digits, and numbers as a file holds them."""

import math
from collections.abc import Mapping
from typing import Any

from flint import arb, fmpq

from ...kernel.algebra import Atom, Formula
from ...kernel.intervals import ZERO, End, Interval, is_finite
from ...kernel.limits import UnprovedError, spend

#: The bits that are kept of a point, and of a coefficient of its linear model.
BITS = 170
_LARGEST = 900


class StuckError(UnprovedError):
    """The search cannot go on. The message says at which step, and what would help."""


def two_to(exponent: int) -> fmpq:
    """Return a power of two."""
    return fmpq(2) ** exponent


def rational(ball: arb, bits: int = BITS) -> fmpq:
    """Return a binary fraction near a ball's middle."""
    if not ball.is_finite():
        raise StuckError("a term or its slope is undefined at the solver's point")
    mantissa, exponent = map(int, ball.mid().man_exp())
    size = mantissa.bit_length()
    if exponent + size > _LARGEST:
        raise StuckError("a term is too large at the solver's point")
    if exponent + size < -_LARGEST:
        return ZERO
    dropped = max(size - bits, 0)
    return ((2 * mantissa >> dropped) + 1 >> 1) * two_to(exponent + dropped)


def short(number: Any, bits: int = BITS) -> fmpq:
    """Return a float or a rational, rounded to so many bits."""
    return rational(arb(number), bits)


def real(end: End) -> float:
    """Return an interval's end as a float."""
    return float(arb(end)) if is_finite(end) else math.inf if end > ZERO else -math.inf


def clipped(value: fmpq, limits: Interval) -> fmpq:
    """Return the nearest number of an interval."""
    return min(max(value, limits.low), limits.high)


def written(number: fmpq) -> int | str:
    """Return an exact number as JSON holds it."""
    return int(number) if number.q == 1 and number.height_bits() < 50 else str(number)


class Values:
    """Evaluates formulas at one point, in Arb's balls. What is undefined is not finite."""

    def __init__(self, point: Mapping[int, fmpq]) -> None:
        self._point = point
        self._bases: dict[Any, arb] = {}

    def __call__(self, formula: Formula) -> arb:
        return sum(self._terms(formula), arb(0))

    def size(self, formula: Formula) -> arb:
        """Return the sum of the terms' absolute values."""
        return sum(map(abs, self._terms(formula)), arb(0))

    def _terms(self, formula: Formula) -> list[arb]:
        terms = []
        spend(1 + len(formula))
        for monomial, coefficient in formula.items():
            term = arb(coefficient)
            for base, exponent in monomial:
                if (value := self._bases.get(base)) is None:
                    value = self._bases[base] = self._base(base).mid()
                term *= value if exponent == 1 else value**exponent
            terms.append(term)
        return terms

    def _base(self, base: int | Atom) -> arb:
        if not isinstance(base, Atom):
            return arb(self._point[base])
        inner = self(base.argument)
        if base.function == "itself" or not inner.is_finite():
            return inner if inner.is_finite() else arb.nan()
        if base.function == "positive":
            return inner.max(arb(0))
        if base.function == "step":
            return arb(int(inner > 0))
        found: arb = getattr(inner, base.function)()
        return found if found.is_finite() else arb.nan()
