import pytest

from stochcheck.core.errors import InputError
from support.tables import read, values


def column(*cells):
    return "a;v\n" + "".join(f"x;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["25.570,25", "1.000"], [25570.25, 1000]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1,234", "0,500"], [1.234, 0.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1 234,5", "1\u202f234", "1'234"], [1234.5, 1234, 1234]),
        (["12,34,567.5"], [1234567.5]),
        (["−5", "(5.5)", "5-", "+5", "-$5", "$ (5)"], [-5, -5.5, -5, 5, -5, -5]),
        (["1,5E-3", ",5", "3 €"], [0.0015, 0.5, 3]),
        (["45%", "2,5 %", "0"], [0.45, 0.025, 0]),
        (["１２．５"], [12.5]),
        (["1", "-", "", "n/a", "NaN", "#DIV/0!", ".", "2"], [1, 2]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    assert values(tmp_path, column(*cells)) == expected


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (column("1.234"), {"decimal": ","}, [1234]),
        (column("1.234"), {"decimal": "."}, [1.234]),
        ("a;v\n0,5;1.234\n", {}, [1234]),
        ("a,v\nx,1.234\n", {}, [1.234]),
        ("a;v\nx;1.234\ny;0,5\n", {"where": {"a": "x"}}, [1234]),
        ("v, MW\n1,5\n", {"decimal": ","}, [1.5]),
        ("v, w\n1,5\n", {"decimal": "."}, [1]),
        (column("-999.0", "gap", "1"), {"missing": [-999, "GAP"]}, [1]),
        (column("-999", "1"), {"missing": []}, [-999, 1]),
    ],
)
def test_what_settles_a_doubt(tmp_path, content, keys, expected):
    assert values(tmp_path, content, **keys) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (column("7", "1.234"), "line 3.*may be 1.234 or 1234.*decimal"),
        ('a,v\nx,"1,234"\n', "may be 1234 or 1.234"),
        (column("0.5", "0,5"), "line 3.*decimal"),
        (column("1", "1.2.3", "2"), "line 3.*not a finite number"),
        (column("1", "1e999"), "not a finite number"),
        (column("1", "1_000"), "not a finite number"),
        (column("1", "10²"), "not a finite number"),
        (column("45%", "45"), "no % sign"),
        (column("1", "-9999"), r"missing = \[-9999\]"),
        ("t;v\n1;-\n2;-\n", "no values"),
        (column("5 MW"), "no unit"),
    ],
)
def test_doubtful_numbers_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
