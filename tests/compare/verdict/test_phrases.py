import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.compare.verdict.phrases import give_or_take


@pytest.mark.parametrize(
    ("value", "error", "said"),
    [
        (320.8678, 178.2, "320 ± 180"),
        (120.04653, 0.7712, "120.05 ± 0.77"),
        (-0.003, 15.0, "0 ± 15"),
        (1.23456789, 3e-14, "1.234568 ± 3e-14"),
        (4.56789e-9, 9.96e-11, "4.57e-09 ± 1e-10"),
        (-0.0, 0.0, "0"),
        (2.5, math.inf, "2.5 ± inf"),
    ],
)
def test_a_value_has_the_digits_of_its_error(value, error, said):
    assert give_or_take(value, error) == said


@given(st.floats(-1e3, 1e3), st.floats(1e-2, 1e4), st.integers(-30, 30))
def test_rounding_moves_neither_by_more_than_a_twentieth_of_the_error(value, error, power):
    value, error = value * 10.0**power, error * 10.0**power
    shown, shown_error = map(float, give_or_take(value, error).split(" ± "))
    assert max(abs(shown - value), abs(shown_error - error)) <= 0.051 * error
