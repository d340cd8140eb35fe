import json
import math

import pytest

from stochcheck.cli.main import run
from stochcheck.core.errors import InputError
from stochcheck.inputs.users import read_users
from stochcheck.studies.fit import fit

CURVES = {"North": (20, 0.5), "=1+1": (8, 0.25), "Total": (3, 1)}
COLUMNS = {"price": "price", "quantity": "use", "group": "region"}


@pytest.fixture
def sales(tmp_path):
    rows = [
        f"{name},{price},{xi * math.exp(-phi * price)},2"
        for price in (1, 2, 3, 4)
        for name, (xi, phi) in CURVES.items()
    ]
    rows += ["few,1,2,2", "few,2,1,2", "few,3,n/a,2", *(f"rising,{p},{p},2" for p in (1, 2, 3))]
    (tmp_path / "sales.csv").write_text("\n".join(["region,price,use,homes", *rows]))
    return tmp_path / "sales.csv"


def test_each_group_has_a_curve_or_a_reason(sales):
    result = fit(sales, **COLUMNS)
    rows = json.loads(json.dumps(result.to_dict(), allow_nan=False))["groups"]
    assert [row["group"] for row in rows] == [*CURVES, "few", "rising"]
    assert [(row["xi"], row["phi"]) for row in rows[:3]] == list(
        map(pytest.approx, CURVES.values())
    )
    assert "too few points: 2" in rows[3]["reason"]
    assert "does not fall" in rows[4]["reason"]
    assert "1 row left out with a missing value" in result.notes[0]


def test_the_users_file_is_read_back_and_holds_no_formula(sales, tmp_path):
    text = fit(sales, **COLUMNS).users_csv()
    (tmp_path / "users.csv").write_text(text)
    assert read_users(tmp_path / "users.csv").xi == pytest.approx([20, 8, 3])
    assert ",'=1+1\n" in text


def test_filters_divisors_and_scales(sales):
    (row,) = fit(
        sales,
        price="price",
        quantity="use",
        quantity_per="homes",
        price_scale=10,
        where=["region=north", "region=few"],
        exclude=["region=few"],
    ).rows()
    assert (row["points"], row["xi"], row["phi"]) == pytest.approx((4, 10, 0.05))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": ["region"]}, "COLUMN=VALUE"),
        ({"exclude": ["region=Nroth"]}, "Did you mean 'North'"),
        ({"price_scale": 0}, "above 0"),
        ({"decimal": ";"}, "decimal is ';'"),
        ({"quantity": "price"}, "both name"),
    ],
)
def test_bad_options_are_named(sales, options, message):
    with pytest.raises(InputError, match=message):
        fit(sales, **(COLUMNS | options))


def test_a_negative_quantity_names_its_line(tmp_path):
    (tmp_path / "a.csv").write_text("p,q\n1,3\n2,-1\n3,1\n")
    with pytest.raises(InputError, match=r"line 3.*at least 0"):
        fit(tmp_path / "a.csv", price="p", quantity="q")


def test_the_command_writes_users_only_if_there_are_some(sales, tmp_path, capsys):
    out = tmp_path / "users.csv"
    command = ["fit", str(sales), "--price", "price", "--quantity", "use", "--group", "region"]
    assert run([*command, "--out", str(sales)]) == 2
    assert run([*command, "--where", "region=rising", "--out", str(out)]) == 3
    assert "does not fall" in capsys.readouterr().out
    assert not out.exists()
    assert run([*command, "--out", str(out), "--json", "-"]) == 0
    assert len(json.loads(capsys.readouterr().out)["groups"]) == 5
    assert read_users(out).phi == pytest.approx([0.5, 0.25, 1])


def test_residential_demand_in_the_united_states(public_data):
    (row,) = fit(
        public_data / "eia/Sales_Ult_Cust_2016.xlsx",
        sheet="States",
        price="residential revenues",
        price_per="residential sales",
        price_scale=100,
        quantity="residential sales",
        quantity_per="residential customers",
        where=["Part=A", "Part=D"],
        exclude=["Ownership=Behind the Meter", "Utility Number=99999"],
    ).rows()
    figures = row["points"], round(row["xi"], 3), round(row["phi"], 5), round(row["r_squared"], 2)
    assert figures == (2017, 22.363, 0.05341, 0.23)
