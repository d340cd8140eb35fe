"""Closed intervals whose ends are exact rationals, or infinite.

Sums and products are exact. A function is enclosed by Arb at each end, and rounded outward.
The result of an operation holds its value at every point of the operands where it is defined.
"""

from typing import Any, NamedTuple

from flint import arb, fmpq

from .limits import UnprovedError, spend

#: A rational number or an `Infinity`.
End = Any

ZERO, ONE = fmpq(0), fmpq(1)
#: Rounding keeps the size of an end between 2 to the minus this and 2 to this.
_RANGE = 1_500
#: An end with more bits than this is rounded.
_LONG = 2_000


class UndefinedError(UnprovedError):
    """An operation is defined at no point of its operand."""


class Infinity:
    """An end that no number reaches. Zero times it is zero, as for the numbers that it bounds."""

    def __init__(self, is_positive: bool) -> None:
        self._is_positive = is_positive

    def __neg__(self) -> "Infinity":
        return MINUS_INFINITY if self._is_positive else INFINITY

    def __add__(self, other: End) -> "Infinity":
        if other is -self:
            raise UnprovedError("infinities of opposite signs were added")
        return self

    def __mul__(self, other: End) -> End:
        return ZERO if not other else self if other > ZERO else -self

    def __lt__(self, other: End) -> bool:
        return other is not self and not self._is_positive

    def __gt__(self, other: End) -> bool:
        return other is not self and self._is_positive

    def __le__(self, other: End) -> bool:
        return not self > other

    def __ge__(self, other: End) -> bool:
        return not self < other

    __radd__, __rmul__ = __add__, __mul__


INFINITY, MINUS_INFINITY = Infinity(True), Infinity(False)


def is_finite(end: End) -> bool:
    """Whether an end is a number."""
    return not isinstance(end, Infinity)


class Interval(NamedTuple):
    """The real numbers from `low` to `high`. Only `meet` can return an empty one."""

    low: End
    high: End

    @property
    def is_bounded(self) -> bool:
        """Whether both ends are numbers."""
        return is_finite(self.low) and is_finite(self.high)

    @property
    def is_empty(self) -> bool:
        """Whether it holds no number."""
        return bool(self.low > self.high)

    @property
    def size(self) -> End:
        """The largest absolute value."""
        return max(-self.low, self.high)

    def holds(self, other: "Interval") -> bool:
        """Whether the other lies in this one."""
        return bool(self.low <= other.low and other.high <= self.high)

    def meet(self, other: "Interval") -> "Interval":
        """Return what both hold."""
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def hull(self, other: "Interval") -> "Interval":
        """Return the least interval that holds both."""
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def plus(self, other: "Interval") -> "Interval":
        """Return the sums."""
        return Interval(self.low + other.low, self.high + other.high)

    def minus(self, other: "Interval") -> "Interval":
        """Return the differences."""
        return Interval(self.low + -other.high, self.high + -other.low)

    def scaled(self, factor: End) -> "Interval":
        """Return the products with one number."""
        low, high = self.low * factor, self.high * factor
        return Interval(high, low) if factor < ZERO else Interval(low, high)

    def times(self, other: "Interval") -> "Interval":
        """Return the products."""
        if other.low == other.high:
            return self.scaled(other.low)
        return self.scaled(other.low).hull(self.scaled(other.high))

    def power(self, exponent: Any) -> "Interval":
        """Return the powers. A fractional exponent needs a base of 0 or more."""
        if exponent < 0:
            return self.power(-exponent)._inverse()
        low, high = self
        if exponent.denominator != 1:
            if high < ZERO:
                raise UndefinedError("a negative number has a fractional power")
            low = max(low, ZERO)
        elif exponent.numerator % 2 == 0:
            low, high = max(low, -high, ZERO), self.size
        return Interval(_power(low, exponent).low, _power(high, exponent).high)

    def _inverse(self) -> "Interval":
        low, high = self
        if not low and not high:
            raise UndefinedError("there is a division by zero")
        if low < ZERO < high:
            return EVERYTHING
        return Interval(
            MINUS_INFINITY if not high else ONE / high if is_finite(high) else ZERO,
            INFINITY if not low else ONE / low if is_finite(low) else ZERO,
        )

    def rounded(self) -> "Interval":
        """Return an interval that holds this one, and whose ends are not very long."""
        low, high = self
        if is_finite(low) and low.height_bits() > _LONG:
            low = enclosure(arb(low)).low
        if is_finite(high) and high.height_bits() > _LONG:
            high = enclosure(arb(high)).high
        return Interval(low, high)

    def ball(self) -> arb:
        """Return a ball of Arb's that holds this interval."""
        return arb(self.low).union(arb(self.high)) if self.is_bounded else arb.nan()


Box = dict[int, Interval]
EVERYTHING = Interval(MINUS_INFINITY, INFINITY)
NONNEGATIVE, NONPOSITIVE = Interval(ZERO, INFINITY), Interval(MINUS_INFINITY, ZERO)
NOUGHT, UNIT = Interval(ZERO, ZERO), Interval(-ONE, ONE)


def exactly(number: End) -> Interval:
    """Return the interval of one number."""
    return Interval(number, number)


def enclosure(ball: arb) -> Interval:
    """Return an interval that holds a ball of Arb's."""
    spend(2)
    if not ball.is_finite():
        return EVERYTHING
    return Interval(_below(ball.lower()), -_below((-ball).lower()))


def apply(function: str, argument: Interval) -> Interval:
    """Return the values of a function."""
    low, high = argument
    if function == "positive":
        return Interval(max(low, ZERO), max(high, ZERO))
    if function == "step":  # every slope of the positive part
        return Interval(ONE if low > ZERO else ZERO, ZERO if high < ZERO else ONE)
    if function in ("sin", "cos"):
        return enclosure(getattr(argument.ball(), function)()).meet(UNIT)
    if function == "log" and high <= ZERO:
        raise UndefinedError("a number that is not positive has a logarithm")
    # The others increase. Arb gives no number at an end that is infinite or outside the domain.
    lower = enclosure(getattr(exactly(low).ball(), function)())
    upper = lower if low == high else enclosure(getattr(exactly(high).ball(), function)())
    return Interval(lower.low, upper.high).meet(_VALUES[function])


_VALUES = {"exp": NONNEGATIVE, "log": EVERYTHING, "atan": Interval(fmpq(-11, 7), fmpq(11, 7))}


def _power(base: End, exponent: Any) -> Interval:
    """Enclose one end's power. The exponent is positive, and odd if the base is negative."""
    if not is_finite(base) or not base:
        return exactly(base)
    if exponent.denominator == 1 and base.height_bits() * exponent <= _LONG:
        return exactly(base ** int(exponent))
    size = enclosure(arb(abs(base)) ** arb(exponent)).meet(NONNEGATIVE)
    return size.scaled(-ONE) if base < ZERO else size


def _below(exact: arb) -> End:
    """Return a binary number as a rational, or a lower end if it is too large or small for that."""
    mantissa, exponent = exact.man_exp()
    size = exponent + mantissa.bit_length()
    if size > _RANGE:
        return fmpq(2) ** _RANGE if mantissa > 0 else MINUS_INFINITY
    if size < -_RANGE:
        return ZERO if mantissa > 0 else -(fmpq(2) ** -_RANGE)
    return mantissa * fmpq(2) ** int(exponent)
