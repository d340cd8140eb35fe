from dataclasses import fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.cli.options import Solving, values
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x=3", 3),
        (" x = -3 ", -3),
        ("x=3.0", 3.0),
        ("x=1e3", 1000.0),
        ("x=−0.5", -0.5),
        ("x=True", True),
        ("x=false", False),
        ("x=demand", "demand"),
        ("x=a=b", "a=b"),
        ("x='3'", "3"),
        ('x="nan"', "nan"),
    ],
)
def test_a_value_is_a_number_a_truth_value_or_text(text, value):
    assert repr(values("--set", [text])) == repr({"x": value})


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers())
def test_a_number_comes_back_exactly(number):
    assert repr(values("--set", [f"x={number!r}"])["x"]) == repr(number)


@pytest.mark.parametrize("text", ["x=NaN", "x=-inf", "x=Infinity", "x=", "=1", "x"])
def test_what_is_no_value_is_refused(text):
    with pytest.raises(InputError, match="--set"):
        values("--set", [text])


def test_every_setting_has_an_option_with_the_same_default():
    assert {field.name for field in fields(Solving)} == {field.name for field in fields(Settings)}
    assert Solving().settings() == Settings()
