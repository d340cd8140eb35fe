import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from stochcheck.cli.main import run
from stochcheck.core.errors import InputError
from stochcheck.studies.paper import sources, write
from stochcheck.studies.paper.observed import heuristic_capacity
from stochcheck.studies.paper.sides import Sides

CURVES = {"AA": (20.0, 0.05), "BB": (30.0, 0.1), "CC": (5.0, -0.02)}
SOLVED = ("3", "4a", "4b", "5a", "5b", "5c", "6")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Synthetic files in the publishers' layouts. Demand in the state CC rises with price."""
    folder = tmp_path_factory.mktemp("data")
    book = Workbook()
    book.active.title = "States"
    names = [f"Residential {name}" for name in ("Revenues", "Sales", "Customers")]
    book.active.append(["Utility Number", "Part", "State", "Ownership", *names])
    for state, (xi, phi) in CURVES.items():
        for price in range(6, 12 if state != "CC" else 9):
            sales = 1000 * xi * np.exp(-phi * price)
            row = [price, "AD"[price % 2], state, "Municipal", sales * price / 100, sales, 1000]
            book.active.append(row)
    book.active.append([99999, "A", "AA", "Other", 1, 1, 1])
    book.active.append([7, "A", "AA", "Behind the Meter", 1, 1, 1])
    book.save(folder / "sales.xlsx")
    days = [f"PJM WH Real Time Peak,2017-01-0{day},{10 * day}" for day in range(2, 7)]
    lines = ["Price hub,Trade date,Wtd avg price $/MWh", *days, "Elsewhere,2017-01-02,99"]
    (folder / "prices.csv").write_text("\n".join(lines))
    (folder / "wind.csv").write_text("HILL,COAST\n0,0.6\n0.1,0.9\n0.3,0.5\n")
    return {
        "wind": folder / "wind.csv",
        "sales": folder / "sales.xlsx",
        "prices": folder / "prices.csv",
    }


@pytest.fixture(scope="module")
def out(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new" / "figures"
    named = [word for name, path in files.items() for word in (f"--{name}", str(path))]
    assert run(["paper", "--out", str(folder), "--scenarios", "24", *named]) == 0
    return folder


def test_each_figure_stands_beside_its_data(out):
    for number in (*SOLVED, "2a", "2b", "7a", "7b", "7c", "7c-wind"):
        assert (out / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")
        frame = pd.read_csv(out / f"figure{number}.csv")
        assert len(frame) and all(name.endswith(")") for name in frame.columns[2:])


@pytest.mark.parametrize("number", SOLVED)
def test_the_markers_lie_on_the_lines(out, number):
    frame = pd.read_csv(out / f"figure{number}.csv").set_axis(["name", "method", "x", "y"], axis=1)
    marks = frame[frame.method != "closed form"]
    assert marks.name.nunique() == 3
    for name, points in marks.groupby("name"):
        line = frame[(frame.name == name) & (frame.method == "closed form")]
        wanted = np.interp(points.x, line.x, line.y)
        assert points.y.to_numpy() == pytest.approx(wanted, abs=0.003 * frame.y.max())


def test_the_numbers_round_to_the_papers(out):
    rows = pd.read_csv(out / "numbers.csv", index_col="quantity", dtype=str)
    for quantity in (
        "r* at alpha=0.07",
        "r* at alpha=0.14",
        "profit at r=0",
        "lowest price of user 50",
    ):
        paper, ours, ipopt = rows.loc[quantity].iloc[:3]
        assert round(float(ours), len(paper.partition(".")[2])) == float(paper)
        assert float(ipopt) == pytest.approx(float(ours), rel=1e-3)
    same = rows[rows.index.str.startswith("regime") | (rows.note == "an input")]
    assert len(same) == 13 and (same.paper == same.ours).all()


def test_the_named_files_give_the_states_prices_and_plans(out):
    states = pd.read_csv(out / "states.csv", index_col="group")
    assert states[["xi", "phi"]].to_numpy() == pytest.approx(np.array([CURVES["AA"], CURVES["BB"]]))
    ours = pd.read_csv(out / "numbers.csv", index_col="quantity").ours
    demand = 20 * np.exp(-0.05 * 3.75) + 30 * np.exp(-0.1 * 3.75)
    found = ours[["states", "days", "mean spot price", "heuristic r"]].astype(float)
    assert list(found) == pytest.approx([2, 5, 4, 2 * demand])
    means = pd.read_csv(out / "figure7c.csv").groupby("series").mean(numeric_only=True).iloc[:, -1]
    assert means.filter(like="Algorithm").item() > means.filter(like="heuristic").item()


def test_the_public_files_give_the_documented_numbers(public_data):
    sales = sources.read_sales(public_data / "eia" / "Sales_Ult_Cust_2016.xlsx")
    prices = sources.read_prices(public_data / "eia" / "ice_electric-2017final.xlsx")
    wind = sources.read_wind(public_data / "aemo" / "captl_wf_cathrock_train.csv")
    assert (len(sales.states), sales.candidates, len(prices), len(wind)) == (42, 44, 249, 100_000)
    sides = Sides(sales.users, 2.5, prices.mean(), 10)
    assert round(prices.mean(), 4) == 3.3745
    assert (round(sides.capacity), round(heuristic_capacity(sides))) == (326, 1367)


def test_times_and_remarks_are_no_wind_farms(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("When;Hill;Remarks\n2013-01-01 00:00;0,25;ok\n2013-01-01 01:00;0,5;\n")
    assert sources.read_wind(path).tolist() == [0.25, 0.5]


def test_the_captions_say_why_figure_7c_differs_from_the_printed_one(out):
    notes = (out / "numbers.md").read_text(encoding="utf-8")
    uniform, wind = (pd.read_csv(out / f"figure7c{end}.csv") for end in ("", "-wind"))
    leads = [
        -f.groupby("series").mean(numeric_only=True).iloc[:, -1].diff().iloc[1]
        for f in (wind, uniform)
    ]
    assert "Figure 7c: Uniform θ. The printed figure has r = 319 and 1338." in notes
    assert "leads by {:,.0f} on average, against {:,.0f} for uniform θ".format(*leads) in notes


def test_bad_input_is_refused_before_anything_is_written(tmp_path, files):
    for options, message in [
        ({"kind": "pgn"}, "format 'pgn'"),
        ({"scenarios": 1}, "scenarios is 1"),
        ({"wind": tmp_path / "none.csv"}, "none.csv"),
        ({"prices": files["wind"]}, "Wtd avg price"),
        ({"sales": files["wind"]}, "wind.csv"),
        ({"wind": files["prices"]}, "prices.csv"),
    ]:
        with pytest.raises(InputError, match=message):
            write.write_paper(tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="it is a file"):
        write.write_paper(files["wind"])
