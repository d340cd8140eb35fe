"""Each operation on intervals, against mpmath at 120 digits."""

import operator

import mpmath
import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.kernel.intervals import (
    EVERYTHING,
    INFINITY,
    MINUS_INFINITY,
    Interval,
    UndefinedError,
    apply,
    enclosure,
    exactly,
    is_finite,
)
from stochcheck.kernel.limits import UnprovedError
from support.certificates import at_work, encloses, interval, q, real

_SPECIAL = [0, 1, "1/3", 2, "1e-30", "1e-600", "1e30", "1e600", 710, "355/226", "355/113"]
with at_work():
    _NOTABLE = sorted({sign * q(each) for each in _SPECIAL for sign in (-1, 1)})
    #: Every interval between zeros, infinities and the ends of domains, with points in it.
    _ENDS = [MINUS_INFINITY, *_NOTABLE, INFINITY]
    GRID = [
        (Interval(low, high), inside)
        for low in _ENDS
        for high in _ENDS
        if (inside := [x for x in _NOTABLE if low <= x <= high])
    ]
numbers = st.sampled_from(_NOTABLE) | st.fractions(-50, 50, max_denominator=10**6).map(
    lambda each: fmpq(each.numerator, each.denominator)
)


@st.composite
def with_a_point(draw):
    low, x, high = sorted(draw(numbers) for _ in range(3))
    ends = (
        draw(st.sampled_from([MINUS_INFINITY, low, x])),
        draw(st.sampled_from([INFINITY, high, x])),
    )
    return Interval(*ends), x


@pytest.fixture(autouse=True)
def _working():
    with at_work():
        yield


@settings(max_examples=150)
@given(with_a_point(), with_a_point())
def test_arithmetic_holds_every_result(left, right):
    (a, x), (b, y) = left, right
    for name, operation in (
        ("plus", operator.add),
        ("minus", operator.sub),
        ("times", operator.mul),
    ):
        assert getattr(a, name)(b).holds(exactly(operation(x, y)))
    assert a.scaled(y).holds(exactly(x * y))
    assert a.hull(b).holds(a)
    assert a.hull(b).holds(b)
    assert a.meet(b).holds(exactly(x)) == b.holds(exactly(x))
    assert a.size >= abs(x)


@pytest.mark.parametrize("exponent", [1, 2, 3, -1, -2, -3, 7, "1/2", "-1/2", "5/2", "-1/3"])
def test_powers_hold_every_result(exponent):
    exponent = q(exponent) if isinstance(exponent, str) else exponent
    exact = {
        str(x): real(x) ** (exponent if isinstance(exponent, int) else real(exponent))
        for x in _NOTABLE
        if (x or exponent > 0) and (x >= 0 or isinstance(exponent, int))
    }
    for values, inside in GRID:
        if defined := [exact[name] for x in inside if (name := str(x)) in exact]:
            found = values.power(exponent)
            assert encloses(found, min(defined)), values
            assert encloses(found, max(defined)), values


@pytest.mark.parametrize("name", ["exp", "log", "atan", "sin", "cos", "positive"])
def test_functions_hold_every_result(name):
    function = getattr(mpmath, name, lambda x: max(x, 0))
    # The sine of a huge number needs all its digits, and its exponential cannot be written down.
    exact = {
        str(x): function(real(x))
        for x in _NOTABLE
        if (x > 0 or name != "log") and (abs(x) < 10**6 or name not in ("exp", "sin", "cos"))
    }
    for values, inside in GRID:
        if defined := [exact[key] for x in inside if (key := str(x)) in exact]:
            found = apply(name, values)
            assert encloses(found, min(defined)), values
            assert encloses(found, max(defined)), values


@given(with_a_point(), st.sampled_from(["exp", "log", "atan", "sin", "cos"]))
def test_functions_hold_results_between_the_ends(pair, name):
    values, x = pair
    if abs(x) < 1000 and (x > 0 or name != "log"):
        assert encloses(apply(name, values), getattr(mpmath, name)(real(x)))


def test_ends_are_as_tight_as_the_operation_allows():
    assert interval(0, 10).times(interval(0, 10)) == interval(0, 100)
    assert interval(-2, 3).power(2) == interval(0, 9)
    assert interval(-3, -2).power(2) == interval(4, 9)
    assert interval(0, 4).power(-1) == interval("1/4", None)
    assert interval(None, 0).power(-1) == interval(None, 0)
    assert interval(-1, 1).power(-1) == EVERYTHING
    assert interval(0, 0).times(EVERYTHING) == interval(0, 0)
    assert apply("exp", EVERYTHING) == interval(0, None)
    assert apply("log", interval(-1, 1)) == interval(None, 0)
    low, high = apply("exp", interval(1, 1))
    assert 0 < high - low < q("1e-70")


def test_the_slopes_of_a_kink_are_both_where_it_may_turn():
    found = [apply("step", interval(*ends)) for ends in ((-2, -1), (-1, 0), (0, 1), (1, 2))]
    assert found == [interval(0, 0), interval(0, 1), interval(0, 1), interval(1, 1)]


def test_an_operation_that_is_defined_nowhere_says_so():
    with pytest.raises(UndefinedError):
        apply("log", interval(-1, 0))
    with pytest.raises(UndefinedError):
        interval(0, 0).power(-1)
    with pytest.raises(UndefinedError):
        interval(-2, -1).power(fmpq(1, 2))
    assert interval(-2, 0).power(fmpq(1, 2)) == interval(0, 0)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("size", [-5000, -1400, 0, 1400, 5000])
def test_long_huge_and_tiny_ends_are_rounded_outward(sign, size):
    x = sign * fmpq(3**2000 + 1, 3**2000) * fmpq(2) ** size
    for found in (exactly(x).rounded(), enclosure(arb(x))):
        assert found.low < x < found.high
        assert all(end.height_bits() < 2000 for end in found if is_finite(end))


def test_each_end_is_rounded_from_itself():
    wide = Interval(fmpq(3**2000 + 1, 3**2000), fmpq(5 * 3**2000 + 1, 3**2000))
    assert wide.rounded().holds(wide)


def test_a_ball_holds_its_interval():
    assert enclosure(interval("1/3", 7).ball()).holds(interval("1/3", 7))
    assert enclosure(interval(1, None).ball()) == EVERYTHING


def test_infinities_are_ordered_and_never_cancel():
    ends = [MINUS_INFINITY, fmpq(-1), fmpq(5), INFINITY]
    for i, a in enumerate(ends):
        for j, b in enumerate(ends):
            assert (a < b, a <= b, a > b, a >= b) == (i < j, i <= j, i > j, i >= j)
    with pytest.raises(UnprovedError):
        INFINITY + MINUS_INFINITY
