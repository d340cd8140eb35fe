"""Verdicts, optima and breaks by quadrature, against closed forms."""

import math
import subprocess
import sys
from dataclasses import replace

import digits
import pyomo.environ as pyo
import pytest
import quadrature
from scipy import stats

import stochcheck
from generator.integrable import FAMILIES, generate
from stochcheck import InputError, Study, maximum, minimum
from stochcheck.compare.evidence.quadrature.regimes import pieces_at
from stochcheck.compare.instance import Instance
from stochcheck.compare.settings import Settings

Z = stats.norm.ppf(7 / 12)
ORDER, PROFIT = 400 + 60 * Z, 7 * 400 - 12 * 60 * stats.norm.pdf(Z)
QUICK_SEEDS = (0, 1, 2, 3, 4, 5, 7, 9, 10)
VENDOR = """
import pyomo.environ as pyo
from scipy import stats
from stochcheck import minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"slip": 0.0}}

def uncertainty(p):
    return {"demand": stats.norm(400, 60)}

def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    m.profit = pyo.Objective(expr=12 * minimum(m.order, s["demand"]) - 5 * m.order, sense=-1)
    return m

def claim(p):
    return {"first_stage": {"order": stats.norm(400, 60).ppf(7 / 12) * (1 + p["slip"])}}
"""


def study(cost, claim=None, laws=None, domain=pyo.NonNegativeReals, **more):
    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(domain=domain)
        m.cost = pyo.Objective(expr=cost(m, s))
        return m

    return Study(
        first_stage=["x"],
        cases={"base": {}},
        uncertainty=lambda p: laws or {"d": stats.norm(400, 60)},
        model=model,
        claim=claim and (lambda p: claim),
        **more,
    )


def vendor(m, s):
    return 5 * m.x - 12 * minimum(m.x, s["d"])


def checked(own, **options):
    return stochcheck.check(own, **options).cases[0]


@pytest.mark.parametrize(
    ("slips", "verdict", "kind"),
    [
        ((0, 0), "agree", None),
        ((2e-8, 0), "disagree", "slope"),
        ((0, 2e-8), "disagree", "objective"),
    ],
)
def test_nine_digits(slips, verdict, kind):
    claim = {"first_stage": {"x": ORDER * (1 + slips[0])}, "objective": -PROFIT * (1 + slips[1])}
    case = checked(study(vendor, claim), rtol=1e-9)
    assert (case.verdict, case.basis, case.sampler) == (verdict, "certified", "quadrature")
    assert (case.witness and case.witness.kind) == kind
    assert case.scenarios < 200


def test_the_regret_of_a_distant_claim_is_exact():
    case = checked(study(vendor, {"first_stage": {"x": 340.0}}))
    profit = 12 * (400 - 60 * (stats.norm.pdf(1) + stats.norm.cdf(1))) - 5 * 340
    assert case.witness.kind == "better_point"
    assert case.regret == pytest.approx(PROFIT - profit, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("slip", [2e-8, -1e-2])
def test_the_witness_script_confirms_a_slope_and_a_better_point(tmp_path, monkeypatch, slip):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vendor.py").write_text(VENDOR)
    command = ["check", "vendor.py", "--rtol", "1e-9", "--witness", "w.py", "--set"]
    assert (
        subprocess.run([sys.executable, "-m", "stochcheck", *command, f"slip={slip}"]).returncode
        == 1
    )
    shown = subprocess.run([sys.executable, "w.py"], capture_output=True, text=True)
    assert (shown.returncode, shown.stdout.count("The evidence holds.")) == (0, 1)


#: Known to be inconclusive, though they need not be. A wrong verdict on them still fails.
LEFT_OPEN = {
    29: "the solver stops on the worse side of a minimum in one scenario",
    31: "quadrature does not settle a thin tier at 1e-9",
}


@pytest.mark.parametrize(
    "seed",
    [
        *QUICK_SEEDS,
        *(
            pytest.param(seed, marks=pytest.mark.slow)
            for seed in range(3 * len(FAMILIES))
            if seed not in QUICK_SEEDS
        ),
    ],
)
def test_generated_models_get_their_verdicts_within_their_bounds(seed):
    found = digits.outcomes(generate(seed))[1]
    if seed in LEFT_OPEN and found == ["inconclusive"]:
        pytest.xfail(LEFT_OPEN[seed])
    assert found == ["right", "by quadrature"]


def test_a_narrow_peak_of_smooth_data_is_seen():
    def cost(m, s):
        return (m.x - 3) ** 2 + 1e3 * pyo.exp(-(((s["d"] - 0.6137) / 1e-4) ** 2)) * m.x

    found = stochcheck.solve(study(cost, laws={"d": stats.uniform()})).cases[0]
    assert found.solver.first_stage["x"] == pytest.approx(3 - 0.05 * math.pi**0.5, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("x", "verdict"), [(1 + 0.1 * math.pi**0.5, "agree"), (1, "disagree")])
def test_a_narrow_peak_behind_a_later_decision_is_seen(x, verdict):
    def cost(m, s):
        m.x.bounds, m.y = (-10, 10), pyo.Var()
        m.place = pyo.Constraint(expr=m.y == (s["d"] - 0.6183) / 1e-4)
        return (m.x - 1) ** 2 - 2e3 * m.x * pyo.exp(-(m.y**2))

    own = study(cost, {"first_stage": {"x": x}}, {"d": stats.uniform()}, pyo.Reals)
    assert checked(own).verdict == verdict


def test_a_second_stage_that_is_not_unique_makes_no_break():
    case = checked(quadrature.flexible(), rtol=1e-6)
    assert (case.verdict, case.sampler) == ("agree", "quadrature")


@pytest.mark.slow
def test_a_joint_chance_constraint():
    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(["a", "b"], bounds=(0, 2))
        m.serve = pyo.Constraint(["a", "b"], rule=lambda m, i: m.x[i] >= s[i])
        m.cost = pyo.Objective(expr=m.x["a"] + 1.1 * m.x["b"])
        return m

    own = Study(
        first_stage=["x"],
        cases={"base": {}},
        uncertainty=lambda p: {"a": stats.uniform(), "b": stats.uniform()},
        model=model,
        chance=lambda p: {"serve": 0.85},
    )
    for slip, verdict in ((0, "agree"), (1e-3, "disagree"), (-1e-3, "disagree")):
        best = {"a": 0.935**0.5 * (1 + slip), "b": (0.85 / 1.1) ** 0.5}
        case = checked(replace(own, claim=lambda p, x=best: {"first_stage": {"x": x}}), rtol=1e-6)
        assert (case.verdict, case.sampler) == (verdict, "quadrature")


def test_a_rare_finite_value_may_set_the_decision():
    def cost(m, s):
        m.short = pyo.Var(bounds=(0, 20))
        m.meet = pyo.Constraint(expr=m.x + m.short >= 50 + 50 * s["down"])
        return m.x + s["price"] * m.short

    laws = {"down": stats.bernoulli(1e-4), "price": stats.uniform(20, 40)}
    case = checked(study(cost, {"first_stage": {"x": 80.0}, "objective": 80.08}, laws), rtol=1e-9)
    assert (case.verdict, case.sampler) == ("agree", "quadrature")


def test_a_tail_that_the_model_cannot_follow_is_cut_off():
    def cost(m, s):
        m.sales = pyo.Var(domain=pyo.NonNegativeReals)
        m.stock = pyo.Constraint(expr=m.sales <= m.x)
        m.market = pyo.Constraint(expr=m.sales <= s["d"])
        return 5 * m.x - 12 * m.sales

    case = checked(study(cost, {"first_stage": {"x": ORDER}, "objective": -PROFIT}), rtol=1e-7)
    assert (case.verdict, case.sampler) == ("agree", "quadrature")


def test_a_rule_is_not_held_to_the_farthest_nodes():
    def cost(m, s):
        m.short = pyo.Var(domain=pyo.NonNegativeReals)
        m.meet = pyo.Constraint(expr=m.x + m.short >= s["d"])
        return 5 * m.x + 12 * m.short

    def recourse(p, plan, s):
        return {"short": max(s["d"] - plan["x"], 0) * (s["d"] < 400 + 6 * 60)}

    case = checked(study(cost, {"first_stage": {"x": round(ORDER, 2)}}, recourse=recourse))
    assert (case.verdict, case.sampler) == ("agree", "quadrature")


def test_the_breaks_of_the_paper_are_its_three_cases():
    instance = Instance(paper := stochcheck.load("procurement"), paper.cases["low"], Settings())
    buy, ration, curtail = pieces_at(instance, {"capacity[renewable]": 400.0})
    assert [buy.high, ration.high] == pytest.approx([138.21482307 / 400, 247.01741375 / 400], 1e-9)
    assert [(*piece.rows, *piece.bounds) for piece in (buy, ration, curtail)] == [
        ("available",),
        ("available", "purchase"),
        ("purchase",),
    ]


def test_the_table_of_breaks():
    (table,) = stochcheck.solve(study(vendor)).cases[0].tables
    assert table.name == "breaks"
    assert table.rows == [
        [None, pytest.approx(ORDER), pytest.approx(7 / 12), "x > d"],
        [pytest.approx(ORDER), None, pytest.approx(5 / 12), "x < d"],
    ]


def test_the_measures_of_value_are_exact():
    case = stochcheck.value(study(vendor), replications=0, convergence=False).cases[0]
    eev = 7 * 400 - 12 * 60 * stats.norm.pdf(0)
    exact = {"rp": -PROFIT, "ev": -2800, "eev": -eev, "ws": -2800}
    assert case.value == pytest.approx(exact | {"vss": PROFIT - eev, "evpi": 2800 - PROFIT}, 1e-9)


@pytest.mark.slow
def test_the_paper_agrees_to_eight_digits_and_is_global():
    cases = stochcheck.check("procurement", rtol=1e-8).cases
    assert [case.verdict for case in cases] == ["agree"] * 3
    assert {case.basis for case in cases} <= {"numerical", "certified"}


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        (study(lambda m, s: vendor(m, s) + (1 if s["d"] > 0 else 2)), "hides its breaks"),
        (study(vendor, domain=pyo.NonNegativeIntegers), "a whole number"),
        (study(lambda m, s: maximum(m.x - s["d"], 0), laws={"d": stats.uniform(1, 1)}), "isolated"),
        (study(vendor, laws=dict.fromkeys("abcd", stats.uniform())), "there are 4"),
    ],
)
def test_a_note_says_why_a_model_is_sampled(own, cause):
    case = stochcheck.solve(own, max_variables=1000).cases[0]
    assert case.sampler in ("midpoint", "sobol")
    assert any(cause in note for note in case.notes)


def test_a_chosen_sample_keeps_its_meaning():
    own = study(vendor)
    assert stochcheck.solve(own, scenarios=50).cases[0].sampler == "midpoint"
    assert stochcheck.solve(own, sampler="sobol", rtol=0.1).cases[0].sampler == "sobol"
    sampled, nodes = (stochcheck.extensive_form(own, sampler=name) for name in (None, "quadrature"))
    assert nodes.nvariables() < sampled.nvariables()
    with pytest.raises(InputError, match="rules out --scenarios"):
        stochcheck.solve(own, sampler="quadrature", scenarios=50)
