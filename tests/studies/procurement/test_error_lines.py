"""An error in a case file shows the line that it is about."""

import pytest

from stochcheck.core.errors import InputError
from support.cases import case_study

CASE = """# cost = 1, [spot]
[users]
xi = [
  10,  # ]
  20,
]
phi = [1, 2]

[spot.price]
file = "t.csv"
column = "price"

[[source]]
name = "a = [1"
cost = 0.07
theta = "uniform"

[[source]]
name = "it's"
cost = 0.08
theta = { file = "t.csv", column = "wind" }
"""


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("cost = 0.08", "cost = -1", 20),
        ("cost = 0.07", "cots = 0.07", 15),
        ("cost = 0.07", "cost = 0,07", 15),
        ("cost = 0.08\n", "", 18),
        ("  20,", "  -20,", 3),
        ('"price"', '"prize"', 11),
        ('"wind"', '"price"', 21),
        ('"uniform"', '"uniform"\nbus = 4', 17),
    ],
)
def test_the_line_is_shown(tmp_path, old, new, line):
    (tmp_path / "t.csv").write_text("price,wind\n2,0.5\n3,0.25\n")
    text = CASE.replace(old, new)
    with pytest.raises(InputError, match=f"line {line}") as caught:
        case_study(tmp_path, text)
    assert str(caught.value).endswith(f"\n  {line} | {text.splitlines()[line - 1]}")
