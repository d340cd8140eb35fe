import math
import subprocess
import sys
from dataclasses import replace

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from stochcheck.core.scenarios import Scenarios
from stochcheck.studies.procurement import study as pairing
from stochcheck.studies.procurement.names import capacity_name
from support.cases import EXAMPLES, PAPER, SMALL, case_study, checked, column, planned, source


@pytest.mark.parametrize(
    ("case", "capacity", "profit"),
    [
        ("low", 300.53214158, 62.1945105),
        ("medium", 203.44495119, 53.53733739),
        ("high", 0, 50.31348546),
    ],
)
def test_the_bundled_cases_claim_the_reference_values(case, capacity, profit):
    study = pairing.bundled()
    assert study.claim(study.cases[case]) == {
        "first_stage": {"capacity[renewable]": pytest.approx(capacity, rel=1e-9)},
        "objective": pytest.approx(profit, rel=1e-9),
        "regime": case,
    }


@pytest.mark.parametrize("formulation", ["price", "demand"])
def test_the_recourse_is_feasible_in_the_model_and_names_each_operating_case(formulation):
    study = pairing.bundled()
    parameters = {**study.cases["low"], "formulation": formulation}
    thetas = np.array([0.1, 0.6, 0.95])
    claimed = dict(study.recourse(parameters, {"capacity[renewable]": 300}, {"theta": thetas}))
    assert list(claimed.pop("regime")) == ["buy", "ration", "curtail"]
    assert claimed.pop("dual[balance]")[[0, 2]].tolist() == pytest.approx([0.1762, 0])
    for row, used in enumerate([30, 180, 247.01741375]):
        model = study.model(parameters, {"theta": thetas[row]})
        model.used = used
        for name, values in claimed.items():
            model.find_component(name).set_value(values[row])
        assert model.balance.body() == pytest.approx(0, abs=1e-7)


def test_what_is_not_unique_is_masked(tmp_path):
    (tmp_path / "t.csv").write_text("price\n0.1\n")
    text = SMALL.replace("0.1762", '{ file = "t.csv", column = "price" }')
    study = case_study(tmp_path, text.replace("[spot]", 'demand = "linear"\n[spot]') + source())
    columns = {"theta": np.array([0, 0.5, 0, 0.5]), "beta": np.array([0, 0, 99, 99])}
    claimed = study.recourse(study.cases["case"], {"capacity[wind]": 10}, columns)
    assert claimed["purchase"].mask.tolist() == [False, True, False, False]
    assert claimed["dual[balance]"].mask.tolist() == [False, False, True, False]


def test_a_sample_is_solved_with_the_stated_mean():
    study = pairing.bundled()
    exact = study.sampled_claim(study.cases["low"], Scenarios({"theta": [0.25]}))
    # One frame: θ λ = α E[θ] gives λ = 0.14, and the output is what users buy at that value.
    bought = np.sqrt(np.arange(1, 101)) @ np.exp(-0.14 * np.linspace(1, 5, 100) - 1)
    assert exact["first_stage"]["capacity[renewable]"] == pytest.approx(bought / 0.25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": 0}, "alpha is 0; it must be a finite number above 0"),
        ({"alpha": -1.5}, "alpha is -1.5"),
        ({"alpha": math.nan}, "alpha is nan"),
        ({"alpha": 10**400}, "alpha is 1000"),
        ({"alpha": True}, "alpha is True"),
        ({"beta": math.inf}, "beta is inf"),
        ({"beta": "cheap"}, "beta is 'cheap'"),
        ({"formulation": "prices"}, "Did you mean 'price'"),
        ({"formulation": 3}, "Choose from: price, demand"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        planned(pairing.bundled(), changes)


@pytest.mark.parametrize("theta", [-0.1, 1.5])
def test_a_frame_with_theta_out_of_range_is_refused(theta):
    with pytest.raises(InputError, match=f"theta is {theta}; it must be from 0 to 1"):
        planned(pairing.bundled(), scenario={"theta": theta})


def test_claim_recourse_and_report_share_one_solve(monkeypatch):
    calls, solve = [], pairing.closed_form
    monkeypatch.setattr(pairing, "closed_form", lambda *given: calls.append(1) or solve(*given))
    study = pairing.bundled()
    low, high = (planned(study, {"alpha": cost}, {"theta": 0.5}) for cost in (0.07, 0.3))
    assert (len(calls), low.regime, high.regime) == (2, "low", "high")


@pytest.mark.parametrize("name", ["one-source", "wind-solar", "network"])
def test_studies_survive_pickling(name):
    study = pairing.from_case_file(EXAMPLES / f"{name}.toml")
    claim = study.claim(study.cases[name])
    copy = cloudpickle.loads(cloudpickle.dumps(study))
    assert copy.claim(copy.cases[name]) == claim
    assert checked(copy, scenarios=4, proof_effort=0).solver.status == "optimal"
    assert copy.recourse.vectorised


def test_only_the_model_imports_pyomo():
    code = f"""
import sys
from stochcheck.studies.procurement.study import bundled, from_case_file
for study in bundled(), *map(from_case_file, {[str(path) for path in EXAMPLES.glob("*.toml")]}):
    for p in study.cases.values():
        study.claim(p), study.report(p, None), study.uncertainty(p)
print(sorted(set(sys.modules) & {{"pyomo", "casadi"}}))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@given(st.text("a1eE+-.,|'\"\\ []<=:é_", min_size=1, max_size=4) | st.text(min_size=1))
@example("inf")
@example("-1e5")
@example("|a")
def test_flat_names_are_pyomos(name):
    model = pyo.ConcreteModel()
    model.capacity = pyo.Var([name])
    assert capacity_name(name) == model.capacity[name].name


def test_odd_source_names_agree(tmp_path):
    (tmp_path / "t.csv").write_text(
        "a,b,c,d,e\n" + "\n".join(",".join(map(str, r)) for r in np.eye(5))
    )
    names = dict(
        zip(["<script>", "=1+1", "Wind, St. Anne's [2]", "2024", "a\u200cb"], "abcde", strict=True)
    )
    sources = (source(name, theta=f'{{file="t.csv", column="{c}"}}') for name, c in names.items())
    case = checked(case_study(tmp_path, SMALL + "".join(sources)), {"alpha[=1+1]": 0.5})
    assert case.verdict == "agree"
    assert column(case, "sources", "built") == {name: name != "=1+1" for name in names}


@pytest.mark.parametrize(
    ("cost", "capacities", "profit"),
    [
        (0.07, [176.244, 176.244], 64.29064),
        (0.1, [249.655, 67.702], 62.37079),
        (0.16, [300.532, 0], 62.19451),
    ],
)
def test_two_uniform_sources_claim_the_reference_values(tmp_path, cost, capacities, profit):
    claim = planned(case_study(tmp_path, PAPER + source("a") + source("b", cost))).claim
    assert list(claim.first_stage.values()) == pytest.approx(capacities, abs=6e-4)
    assert claim.objective == pytest.approx(profit, abs=6e-6)


@pytest.mark.slow
def test_two_uniform_sources_agree(tmp_path):
    assert (
        checked(case_study(tmp_path, SMALL + source("a") + source("b", 0.1)), rtol=0.02).verdict
        == "agree"
    )


def test_identical_sources_tie(tmp_path):
    (tmp_path / "t.csv").write_text("theta\n0.2\n0.5\n0.9\n")
    theta = '{ file = "t.csv", column = "theta" }'
    case = checked(
        case_study(tmp_path, SMALL + source("a", theta=theta) + source("b", theta=theta))
    )
    assert case.verdict == "agree"
    assert any("'a' and 'b' tie" in note for note in case.notes)


HOURS = """theta,price,load,own
0,0.3,1.2,9
0.3,0.2,1,11
0.6,0,0.9,10
0.7,0.15,1,8
1,-5,0.8,12
0,40,1,7
"""


@pytest.mark.parametrize("formulation", ["price", "demand"])
@pytest.mark.parametrize("curve", ["exponential", "linear"])
def test_varying_prices_and_users_agree_through_a_negative_hour(tmp_path, curve, formulation):
    (tmp_path / "t.csv").write_text(HOURS)
    series = '{{ file = "t.csv", column = "{}" }}'.format
    text = f"""
        formulation = "{formulation}"
        spot.price = {series("price")}
        [users]
        demand = "{curve}"
        xi = [{series("own")}, 20]
        phi = [1, 0.5]
        xi_factor = {series("load")}
        phi_factor = {series("load")}
    """
    study = case_study(tmp_path, text + source(cost=0.02, theta=series("theta")))
    case = checked(study)
    assert case.verdict == "agree"
    assert "paid" in {gap.operating_case for gap in case.gaps}
    assert column(case, "sources", "capture price")["wind"] == pytest.approx(-4.835 / 2.6)
    assert column(case, "sources", "break-even cost")["wind"] == pytest.approx(0.165 / 2.6)
    frame = {"beta": -100, "xi[1]": 5, "xi_factor": 2}
    assert planned(study, scenario=frame).frame["purchase"] == pytest.approx(50)


def test_a_distribution_stands_beside_a_series(tmp_path):
    (tmp_path / "t.csv").write_text("price\n0.3\n0.1\n-0.05\n")
    text = SMALL.replace("0.1762", '{ file = "t.csv", column = "price" }')
    assert checked(case_study(tmp_path, text + source()), rtol=0.02).verdict == "agree"


def test_a_wrong_recourse_is_caught(tmp_path):
    study = case_study(tmp_path, SMALL + source())

    def without_lambda(*arguments):
        claimed = study.recourse(*arguments)
        return {**claimed, "price[1]": claimed["price[1]"] - claimed["dual[balance]"]}

    without_lambda.vectorised = True
    assert checked(replace(study, recourse=without_lambda)).verdict == "disagree"


@pytest.mark.parametrize(
    ("name", "capacities", "profit", "on_averages"),
    [
        ("real-wind", [659.691], 60.00242526, None),
        ("germany-wind-solar", [458.1056, 435.28121], 68.49579431, (444.59289, 68.49243132)),
        ("germany-solar", [0], 66.95509401, (502.96546, 66.42063072)),
        ("denmark-offshore", [257.37936], 68.35209405, None),
    ],
)
def test_public_data_gives_the_reference_values(public_data, name, capacities, profit, on_averages):
    case = planned(pairing.from_case_file(public_data.parent / "cases" / f"{name}.toml"))
    assert list(case.claim.first_stage.values()) == pytest.approx(capacities, abs=6e-6)
    assert case.claim.objective == pytest.approx(profit, rel=1e-9)
    if on_averages:
        built = column(case, "recipes", next(iter(case.claim.first_stage)))["plan on averages"]
        assert (built, column(case, "recipes", "profit")["plan on averages"]) == pytest.approx(
            on_averages, rel=1e-7
        )


@pytest.mark.parametrize(
    ("formulation", "spike"), [("price", 100), ("price", 5000), ("demand", 60), ("demand", 5000)]
)
@pytest.mark.slow
def test_a_price_spike_that_leaves_almost_no_demand_agrees(tmp_path, formulation, spike):
    (tmp_path / "t.csv").write_text(f"theta,price\n0,0.3\n0.3,0.2\n0.7,0.15\n0,{spike}\n")
    text = f"""
        formulation = "{formulation}"
        spot.price = {{ file = "t.csv", column = "price" }}
        users = {{ xi = [7, 20], phi = [1, 0.5] }}
    """
    theta = '{ file = "t.csv", column = "theta" }'
    case = checked(case_study(tmp_path, text + source(cost=0.02, theta=theta)), proof_effort=0)
    assert case.verdict == "agree"
    assert spike > 1000 or not case.tie  # a demand of e^−100 is still priced exactly
