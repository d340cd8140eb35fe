"""Zero earns no floor, a count is exact, duals hold together, and rounding is no evidence."""

import math
import runpy
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from scipy import stats

from generator import exact
from stochcheck import Condition, Study
from stochcheck.cli.main import run
from support.shelf import POSITIVE, one_variable
from support.textbook import check, claiming


def certain(build, **claim):
    def model(p):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
        m.cost = pyo.Objective(expr=build(m))
        return m

    return Study(model=model, claim=lambda p: claim)


@pytest.mark.parametrize("seed", range(6 * len(exact.EXACT)))
def test_generated_claims(seed):
    made = exact.generate(seed)
    allowed = [made.verdict, *["inconclusive"] * (made.family == "flat valley")]
    assert check(made.study).verdict in allowed


@pytest.mark.parametrize(("claimed", "verdict"), [(0, "disagree"), (0.5, "agree")])
def test_a_mean_that_is_small_beside_its_spread_is_not_zero(claimed, verdict):
    study = one_variable(lambda m, s: (m.x - s["z"]) ** 2, claimed, {"z": [-1000, 1001]})
    assert check(study).verdict == verdict


def test_a_small_dual_is_not_zero():
    def cost(m):
        m.stock, m.cap = pyo.Constraint(expr=m.y <= m.x), pyo.Constraint(expr=m.x <= 10)
        return 99.99 * m.x - 100 * m.y

    assert check(certain(cost, duals={"cap": 0})).verdict == "disagree"
    assert check(certain(cost, duals={"cap": -0.01})).verdict == "agree"


def trucks(m, scenario):
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.carry = pyo.Constraint(expr=8 * m.trucks >= scenario["z"])
    return m.trucks + (m.x - 1) ** 2


@pytest.mark.parametrize(("slip", "verdict"), [(0, "agree"), (1, "disagree"), (0.6, "agree")])
def test_a_whole_recourse_is_exact_and_a_fraction_keeps_its_tolerance(slip, verdict):
    def recourse(p, x, scenario):
        return {"trucks": math.ceil(scenario["z"] / 8) + slip}

    case = check(one_variable(trucks, 1, {"z": [98765, 123456]}, recourse=recourse))
    assert case.verdict == verdict
    assert (case.rtol_reached is None) == (verdict == "disagree")


@pytest.mark.parametrize(("count", "tie"), [(5000, True), (5001, True), (5002, False)])
@pytest.mark.parametrize("loss", [abs, lambda gap: gap**2])
def test_two_counts_may_still_tie(count, tie, loss):
    study = one_variable(lambda m, s: loss(m.x - 5000.5), count, domain=pyo.Integers)
    assert check(study).verdict == ("agree" if tie else "disagree")


@pytest.mark.parametrize(("size", "verdict"), [(10001, "agree"), (10000, "disagree")])
def test_a_list_of_sizes_far_from_zero(size, verdict):
    def cost(m, scenario):
        m.sizes = pyo.Set(initialize=[10000, 10001, 10005, 20000])
        m.x.domain = m.sizes
        return (m.x - 10002) ** 2

    assert check(one_variable(cost, size)).verdict == verdict


@pytest.mark.parametrize(("second", "verdict"), [(1, "agree"), (2, "disagree"), (0.5, "disagree")])
def test_the_duals_of_a_scenario_hold_together(second, verdict):
    def cost(m, scenario):
        m.y = pyo.Var()
        m.one = pyo.Constraint(expr=m.y >= scenario["z"])
        m.two = pyo.Constraint(expr=m.y + m.x >= scenario["z"] + 1)
        return 3 * m.y + 10 * m.x

    def recourse(p, x, scenario):
        return {"dual[one]": 2, "dual[two]": second}

    assert check(one_variable(cost, 1, recourse=recourse, bounds=(1, 2))).verdict == verdict


def test_rounded_duals_still_hold_together():
    def cost(m):
        m.cap = pyo.Constraint(range(7), rule=lambda m, k: m.x <= 4)
        return m.y - m.x

    case = check(certain(cost, duals={"cap": dict.fromkeys(range(7), -0.1429)}))
    assert (case.verdict, case.tie) == ("agree", True)


def test_a_level_line_of_a_curved_cost_is_still_a_tie():
    case = check(certain(lambda m: (m.x + m.y - 3) ** 2, first_stage={"x": 0.25, "y": 2.75}))
    assert (case.verdict, case.tie) == ("agree", True)


def test_a_bound_on_the_objective_does_not_claim_that_there_is_an_optimum():
    assert check(certain(lambda m: m.y - m.x, objective_at_most=3)).verdict == "inconclusive"
    case = check(certain(lambda m: m.y - m.x, objective=3))
    assert (case.verdict, case.solver.status) == ("disagree", "unbounded")
    assert "may be the model that is at fault" in case.reason


@pytest.mark.parametrize(
    ("law", "verdict"), [(stats.uniform(0, 12), "disagree"), (stats.norm(5, 2), "inconclusive")]
)
def test_only_an_endless_tail_excuses_an_infeasible_model(law, verdict):
    def cost(m, scenario):
        m.cover = pyo.Constraint(expr=m.x >= scenario["z"])
        return m.x

    assert check(one_variable(cost, 8, {"z": law}, bounds=(0, 8))).verdict == verdict


def test_a_ray_of_one_sample_alone_convicts_nothing():
    """The mean cost is 0.5, but its rare part is in no small sample."""
    study = one_variable(
        lambda m, s: m.x * (1500 * (s["z"] > 0.999) - 1), 0, {"z": stats.uniform()}, domain=POSITIVE
    )
    assert check(study, scenarios=200).verdict != "disagree"


def test_an_infeasible_model_that_is_not_convex_needs_branch_and_bound():
    def cost(m):
        m.area, m.fence = pyo.Constraint(expr=m.x * m.y >= 10), pyo.Constraint(expr=m.x + m.y <= 4)
        return m.x

    study = certain(cost, first_stage={"x": 2, "y": 2})
    assert check(study).verdict == "disagree"
    assert check(study, proof_effort=0).verdict == "inconclusive"


def test_a_feasible_set_that_no_solver_finds_convicts_nothing():
    def cost(m):
        m.x.setub(2e5), m.y.setub(2e5)
        m.near = pyo.Constraint(expr=pyo.exp(-((m.x - 73456) ** 2) - (m.y - 12345) ** 2) >= 0.5)
        return m.x

    case = check(certain(cost, first_stage={"x": 73456 - math.log(2) ** 0.5}))
    assert case.verdict != "disagree"


@pytest.mark.parametrize(("x", "y", "verdict"), [(1e10, 1, "agree"), (0, 0, "disagree")])
def test_a_big_m_covers_the_numbers_in_the_rows(x, y, verdict):
    def cost(m):
        m.y.setub(1)
        m.either = Disjunction(expr=[[m.x <= 1, m.y == 0], [m.x >= 1e10]])
        return m.x - 1e11 * m.y

    assert check(certain(cost, first_stage={"x": x, "y": y})).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize("quartic", [0, 1e-22])
def test_a_tiny_term_that_takes_over_far_out_is_seen(quartic):
    def cost(m):
        return m.x**2 - 2 * m.x - 1e-10 * m.x**3 + (quartic and quartic * m.x**4) + m.y

    assert check(certain(cost, first_stage={"x": 1})).verdict == "disagree"


@pytest.mark.slow
@pytest.mark.parametrize(("claimed", "wrong"), [(25, "agree"), (19.3, "agree"), (30, "disagree")])
def test_a_saturating_curve_is_not_flat(claimed, wrong):
    study = one_variable(lambda m, s: -pyo.tanh(m.x), claimed, bounds=(-30, 30))
    assert check(study).verdict != wrong


@pytest.mark.parametrize(
    ("base", "claimed", "verdict"),
    [(2, 11, "inconclusive"), (2, 10.8, "inconclusive"), (1.1, 0.605 / 0.505, "agree")],
)
def test_the_unlisted_tail_of_a_discrete_law_is_not_taken_for_nothing(base, claimed, verdict):
    """The mean of b to a geometric power is pb / (1 − (1 − p)b)."""
    law = {"z": stats.geom(0.55)}
    study = one_variable(lambda m, s: m.x**2 - 2 * m.x * base ** s["z"], claimed, law)
    assert check(study).verdict == verdict


def test_a_condition_that_is_no_number_does_not_hold():

    odd = [Condition(name="odd", statement="it is odd", miss=math.nan, scale=1)]
    study = claiming(one_variable(lambda m, s: (m.x - 1) ** 2, 1), x=1)
    assert check(replace(study, conditions=lambda p, s: odd)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("rows", "claim", "domain"),
    [
        ("m.x <= 4, m.x <= 4, m.y <= 0", "{'duals': {'row': {1: 2, 2: 2}}}", "Reals"),
        ("m.x - m.y <= 4,", "{'first_stage': {'x': 4, 'y': 0}}", "Reals"),
        ("m.x - m.y <= 4.5,", "{'objective': 12}", "Integers"),
        ("m.x + m.y <= 2, 2 * m.x + m.y >= 7", "{'objective': 6}", "Reals"),
        ("2 * m.x + 4 * m.y == 7,", "{'first_stage': {'x': 3.5, 'y': 0}}", "Integers"),
    ],
)
def test_the_witness_script_confirms_it(rows, claim, domain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(f"""
import pyomo.environ as pyo
def model(p):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.NonNegative{domain}) for _ in "xy")
    m.row = pyo.ConstraintList()
    for row in ({rows}):
        m.row.add(row)
    m.profit = pyo.Objective(expr=3 * m.x - m.y, sense=pyo.maximize)
    return m
def claim(p):
    return {claim}
""")
    assert run(["check", "mine.py", "--witness", "witness.py"]) == 1
    with pytest.raises(SystemExit) as done:
        runpy.run_path("witness.py", run_name="__main__")
    assert done.value.code == 0
