"""Derived formulas against results that are known from elsewhere, and claims against those."""

import json
import math
import random
import runpy
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
import sympy
from scipy import special, stats

import stochcheck
from stochcheck import InputError, Result, Study, maximum, minimum
from stochcheck.cli.main import run
from stochcheck.compare.report.derived.python import evaluator

slow = pytest.mark.slow


def study_of(build, ranges, claim=None, **more):
    """`build(m, p, s)` returns the cost, for a model that has a variable x ≥ 0."""

    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(domain=pyo.NonNegativeReals, initialize=1)
        m.cost = pyo.Objective(expr=build(m, p, s))
        return m

    base = {name: (low + high) / 2 for name, (low, high) in ranges.items()}
    claimed = claim and (lambda p: {"first_stage": {"x": claim(**p)}})
    more |= {"first_stage": ["x"]} if "uncertainty" in more else {}
    return Study(model=model, cases={"base": base}, ranges=ranges, claim=claimed, **more)


def nearest(claim=None):
    """The optimum is max(a − b, 0)."""
    return study_of(
        lambda m, p, s: (m.x - p["a"] + p["b"]) ** 2, {"a": (1.0, 5.0), "b": (2.0, 3.0)}, claim
    )


def vendor(law, claim=None):
    return study_of(
        lambda m, p, s: p["cost"] * m.x - 10 * minimum(m.x, s["demand"]),
        {"cost": (1.0, 9.0), "size": (20.0, 50.0)},
        claim,
        uncertainty=lambda p: {"demand": law(p["size"])},
    )


def assert_derives(study, right, count):
    """Both the JSON's formulas and the written Python give the right x, all over the ranges."""
    result = stochcheck.derive(study)
    (case,), draw = result.cases, random.Random(1)
    assert (result.verdict, len(case.regimes)) == (None, count), result.to_text()
    claim = evaluator(case)
    for _ in range(15):
        p = {name: draw.uniform(*ends) for name, ends in study.ranges.items()}
        at = {sympy.Symbol(name): value for name, value in p.items()}
        (regime,) = [
            each for each in case.regimes if sympy.And(sympy.sympify(each.condition)).subs(at)
        ]
        expected = pytest.approx(right(**p), rel=1e-9, abs=1e-12)
        assert claim(p)["first_stage"]["x"] == expected
        assert (
            regime.equations or float(sympy.sympify(regime.first_stage["x"]).subs(at)) == expected
        )
    return case


def test_the_order_quantity_is_written_as_a_person_would():
    ranges = {"setup": (5.0, 500.0), "demand": (100.0, 5000.0), "hold": (0.5, 10.0)}
    study = study_of(
        lambda m, p, s: p["setup"] * p["demand"] / m.x + p["hold"] * m.x / 2,
        ranges,
        lambda setup, demand, hold: math.sqrt(setup * demand / hold),
    )
    result = stochcheck.derive(study)
    (regime,) = result.cases[0].regimes
    assert (regime.condition, regime.first_stage) == ("True", {"x": "sqrt(2*demand*setup/hold)"})
    assert result.verdict == "disagree" and "too small by a factor of sqrt(2)" in result.to_text()
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))).to_text() == result.to_text()


@pytest.mark.parametrize(
    ("claim", "matches"),
    [
        (lambda a, b: np.maximum(a - b, 0), ["identical", "identical"]),
        (lambda a, b: a - b, ["differs", "identical"]),
        (lambda a, b: max(float(a) - b, 0), ["matches", "matches"]),
        pytest.param(
            lambda a, b: 0 if a < b + 1e-5 else a - b, ["identical", "differs"], marks=slow
        ),
        pytest.param(
            lambda a, b: 0 if float(a) < b + 1e-5 else a - b, ["matches", "differs"], marks=slow
        ),
        pytest.param(
            lambda a, b: max(a - b, 0) * (1 + 1e-10), ["identical", "differs"], marks=slow
        ),
        pytest.param(
            lambda a, b: 7 if (a - 4.3) ** 2 + (b - 2.2) ** 2 < 1e-5 else max(a - b, 0),
            ["identical", "differs"],
            marks=slow,
        ),
        pytest.param(lambda a, b: math.sqrt(a - b) ** 2, ["differs", "identical"], marks=slow),
    ],
)
def test_a_claim_is_judged_in_each_regime(claim, matches):
    result = stochcheck.derive(nearest(claim))
    assert [regime.claim for regime in result.cases[0].regimes] == matches
    assert result.verdict == ("disagree" if "differs" in matches else "agree")


def test_a_disagree_points_to_derive(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run(["new", "study.py"])
    path = tmp_path / "study.py"
    path.write_text(path.read_text("utf-8").replace("max(1 - ", "max("), "utf-8")
    assert run(["check", "study.py", "--set", "cost=7", "--set", "price=30"]) == 1
    assert "Run next: stochcheck derive study.py --set price=30\n" in capsys.readouterr().out


@slow
@pytest.mark.parametrize(
    ("law", "count"),
    [
        (lambda size: stats.uniform(size, 30), 1),
        (lambda size: stats.norm(size, 5), 1),
        (lambda size: stats.lognorm(0.4, scale=size), 1),
        (lambda size: stats.weibull_min(2, scale=size), 1),
        (lambda size: stats.gamma(3, scale=size), 1),
        (lambda size: stats.triang(0.25, size, 40), 2),
        (lambda size: stats.laplace(size, 3), 2),
    ],
)
def test_a_newsvendor_orders_the_critical_fractile(law, count):
    assert_derives(vendor(law), lambda cost, size: law(size).ppf(1 - cost / 10), count)


def test_a_finite_newsvendor_orders_one_of_the_demands():
    study = vendor(lambda size: [size, 2 * size])
    case = assert_derives(study, lambda cost, size: size * (1 + (cost < 5)), 2)
    assert [regime.condition for regime in case.regimes] == ["cost <= 5", "cost >= 5"]


@slow
def test_a_second_stage_gives_its_rule_and_lamberts_function():
    def build(m, p, s):
        m.demand = pyo.Var(bounds=(1e-9, None), initialize=1)
        m.bought = pyo.Var(domain=pyo.NonNegativeReals)
        m.supply = pyo.Constraint(expr=m.demand <= s["theta"] * m.x + m.bought)
        return m.demand * pyo.log(m.demand / 10) + m.bought + p["alpha"] * m.x / 2

    def right(alpha):
        border = (1 - math.exp(-2)) / 2
        if alpha <= border:
            return 10 / math.e * math.sqrt(border / alpha)
        lambert = special.lambertw(-math.exp(2 * alpha - 3)).real
        return 10 * math.exp(lambert / 2 - alpha - 0.5) * (alpha < 1)

    study = study_of(
        build, {"alpha": (0.05, 1.5)}, uncertainty=lambda p: {"theta": stats.uniform()}
    )
    low = assert_derives(study, right, 3).regimes[0]
    assert [each.values["dual[supply]"] for each in low.written.details][::2] == ["-1", "0"]


@slow
def test_a_stationary_point_that_is_not_the_optimum_is_not_offered():
    """Of two wells, the deeper wins, although both are stationary everywhere."""

    def build(m, p, s):
        m.x.setub(10)
        return minimum((m.x - 1) ** 2, (m.x - 6) ** 2 + p["depth"])

    study = study_of(build, {"depth": (-1.0, 8.0)})
    assert_derives(study, lambda depth: 6 if depth < 0 else 1, 2)


@slow
def test_a_fixed_charge_gives_a_border_at_which_the_decision_jumps():
    def build(m, p, s):
        m.built = pyo.Var(domain=pyo.Binary)
        m.needs = pyo.Constraint(expr=m.x <= 20 * m.built)
        return p["fixed"] * m.built + m.x**2 - p["margin"] * m.x

    study = study_of(build, {"margin": (-2.0, 8.0), "fixed": (1.0, 9.0)})
    assert_derives(study, lambda margin, fixed: margin / 2 * (margin > 2 * math.sqrt(fixed)), 2)


def test_a_branch_in_the_model_is_a_border():
    study = study_of(
        lambda m, p, s: (m.x - (math.sqrt(p["a"]) if p["a"] > 2 else 7)) ** 2, {"a": (1.0, 5.0)}
    )
    case = assert_derives(study, lambda a: math.sqrt(a) if a > 2 else 7, 2)
    assert [regime.condition for regime in case.regimes] == ["a <= 2", "a > 2"]


def test_a_model_that_loses_a_symbol_is_refused_by_name():
    result = stochcheck.derive(
        study_of(lambda m, p, s: (m.x - round(p["a"])) ** 2, {"a": (1.0, 5.0)})
    )
    assert result.verdict == "inconclusive" and not result.cases[0].regimes
    assert "a formula in a is made a plain number" in result.reason


def test_a_part_with_no_optimum_is_named():
    def build(m, p, s):
        m.most = pyo.Constraint(expr=m.x <= 3 - p["a"])
        return -m.x

    result = stochcheck.derive(study_of(build, {"a": (0.0, 5.0)}))
    assert [(r.condition, r.first_stage) for r in result.cases[0].regimes] == [
        ("a <= 3", {"x": "3 - a"})
    ]
    assert result.verdict == "inconclusive" and "infeasible" in result.reason


def test_a_choice_in_the_ranges_is_not_covered_by_one_of_its_values():
    study = nearest(lambda a, b, mode: max(a - b, 0) + (mode == "other"))
    cases = {"base": {**study.cases["base"], "mode": "plain"}}
    study = replace(study, cases=cases, ranges={"a": (3.0, 5.0), "mode": ["plain", "other"]})
    result = stochcheck.derive(study)
    assert result.verdict == "inconclusive" and "Only mode=plain" in result.reason


def test_ranges_are_needed():
    with pytest.raises(InputError, match="RANGES"):
        stochcheck.derive(replace(nearest(), ranges={}))


@slow
def test_what_was_found_by_the_time_limit_is_kept():
    def build(m, p, s):
        if p["a"] > 4.5:
            time.sleep(600)
        return (m.x - p["a"]) ** 2

    result = stochcheck.derive(study_of(build, {"a": (1.0, 5.0)}), time_limit=25)
    assert [regime.first_stage for regime in result.cases[0].regimes] == [{"x": "a"}]
    assert result.verdict == "inconclusive" and "time limit" in result.reason


ODD = r"""
import pyomo.environ as pyo
NAMES = ["lambda", "np", "a b}$%&_\\input{x}<b>'", "β"]
CASES = {"base": dict.fromkeys(NAMES, 2.0)}
RANGES = dict.fromkeys(NAMES, (1.0, 3.0))
def model(p):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["<i>#"], domain=pyo.NonNegativeReals)
    a, b, c, d = (p[name] for name in NAMES)
    m.cost = pyo.Objective(expr=(m.x["<i>#"] - (a - b) * c / d) ** 2)
    return m
"""


@slow
def test_any_name_stays_text_in_every_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "odd.py").write_text(ODD, "utf-8")
    files = [
        "--python",
        "derived.py",
        "--latex",
        "odd.tex",
        "--html",
        "odd.html",
        "--json",
        "odd.json",
    ]
    assert run(["derive", "odd.py", *files]) == 0
    page = (tmp_path / "odd.html").read_text("utf-8")
    assert "<math" in page and "<b>" not in page and "<i>" not in page
    for regime in json.loads((tmp_path / "odd.json").read_text("utf-8"))["cases"][0]["regimes"]:
        assert {s.name for s in sympy.sympify(regime["condition"]).free_symbols} == {"lambda", "np"}
    written = runpy.run_path("derived.py")
    found = written["claim"](dict(zip(written["RANGES"], (3, 1, 3, 2), strict=True)))
    assert list(found["first_stage"].values()) == [3]
    assert run(["hunt", "derived.py", "--budget", "8"]) == 0
    assert r"\input" not in (tmp_path / "odd.tex").read_text("utf-8")
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "odd.tex"], check=True, capture_output=True)


@slow
def test_the_papers_regimes_come_from_the_model_alone():
    def forbidden(*_):
        raise AssertionError("the closed form was used")

    study = stochcheck.load("procurement")
    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            for key, value in list(vars(module).items()) if name.startswith("stochcheck.") else ():
                home = getattr(value, "__module__", None) or ""
                if home.startswith("stochcheck.analytic") and callable(value):
                    patch.setattr(module, key, forbidden)
        result = stochcheck.derive(replace(study, claim=None), time_limit=1500)
    (case,) = result.cases
    assert result.verdict is None and [bool(r.equations) for r in case.regimes] == [
        False,
        True,
        False,
    ]
    assert len(result.to_text()) < 3000
    claim, border = evaluator(case), 0.10361550585
    for alpha, regime, capacity, profit in [
        (0.07, "1", 300.53214158, 62.19451050),
        (0.14, "2", 203.44495119, 53.53733739),
        (0.21, "3", 0, 50.31348546),
    ]:
        found = claim({"alpha": alpha, "beta": 0.1762})
        assert found["regime"] == regime
        assert [*found["first_stage"].values(), found["objective"]] == pytest.approx(
            [capacity, profit], rel=1e-9
        )
    places = border - 1e-10, border + 1e-10, 0.1762 - 1e-10, 0.1762 + 1e-10
    assert [claim({"alpha": alpha, "beta": 0.1762})["regime"] for alpha in places] == list("1223")


@slow
def test_many_alike_decisions_share_one_formula():
    weights = np.linspace(1, 4, 30) ** 1.5

    def model(p):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(30), domain=pyo.PositiveReals, initialize=1)
        m.total = pyo.Constraint(expr=sum(m.x.values()) <= p["budget"])
        m.cost = pyo.Objective(expr=sum(w / m.x[k] for k, w in enumerate(weights)))
        return m

    shares = np.sqrt(weights) / np.sqrt(weights).sum()
    result = stochcheck.derive(
        Study(
            model=model,
            cases={"base": {"budget": 5.0}},
            ranges={"budget": (1.0, 50.0)},
            claim=lambda p: {"first_stage": {"x": dict(enumerate(shares * p["budget"]))}},
        )
    )
    (regime,) = result.cases[0].regimes
    assert (regime.claim, len(regime.first_stage), list(regime.written.first_stage)) == (
        "matches",
        30,
        ["x[i]"],
    )


@slow
def test_a_service_level_gives_a_quantile():
    def build(m, p, s):
        m.served = pyo.Constraint(expr=m.x >= s["demand"])
        return m.x

    study = study_of(
        build,
        {"level": (0.7, 0.95)},
        uncertainty=lambda p: {"demand": stats.expon(scale=20)},
        chance=lambda p: {"served": p["level"]},
    )
    assert_derives(study, lambda level: -20 * math.log(1 - level), 1)


@slow
def test_a_second_stage_may_have_many_optima():
    def build(m, p, s):
        m.y = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
        m.covered = pyo.Constraint(expr=m.x + m.y[1] + m.y[2] >= s["load"])
        return p["cost"] * m.x + 10 * (m.y[1] + m.y[2])

    study = study_of(
        build, {"cost": (1.0, 12.0)}, uncertainty=lambda p: {"load": stats.uniform(0, 9)}
    )
    assert_derives(study, lambda cost: 9 * max(1 - cost / 10, 0), 2)


@slow
def test_a_band_that_opens_inside_the_support_is_a_regime():
    """The fine is a − (θ − ½)², where that is positive. Its mean is 4/3 a^(3/2)."""
    study = study_of(
        lambda m, p, s: (m.x - 1 - maximum(p["a"] - (s["theta"] - 0.5) ** 2, 0)) ** 2,
        {"a": (-1.0, 0.002)},
        uncertainty=lambda p: {"theta": stats.uniform()},
    )
    claim = evaluator(stochcheck.derive(study).cases[0])
    found = [claim({"a": a})["first_stage"]["x"] for a in (-0.5, 0.001)]
    assert found == pytest.approx([1, 1 + 4 / 3 * 0.001**1.5], rel=1e-12)


def test_a_term_that_is_zero_at_some_parameters_is_kept():
    study = study_of(
        lambda m, p, s: (m.x - 1 - np.maximum(p["a"] - 4.99, 0)) ** 2, {"a": (1.0, 5.0)}
    )
    case = assert_derives(study, lambda a: 1 + max(a - 4.99, 0), 2)
    assert case.regimes[0].condition == "a <= 4.99"


@slow
def test_a_root_is_named_only_where_it_is_the_one_root():
    def build(m, p, s):
        m.x.setlb(-3), m.x.setub(3)
        m.x.domain = pyo.Reals
        return (m.x**2 - 1) ** 2 + p["t"] * m.x

    def right(t):
        return min(np.roots([4, 0, -4, t]).real, key=lambda x: (x * x - 1) ** 2 + t * x)

    for regime in assert_derives(study_of(build, {"t": (-1.0, 1.0)}), right, 2).regimes:
        low, high = (
            float(sympy.sympify(e))
            for e in (regime.written.unknown.low, regime.written.unknown.high)
        )
        assert sum(low <= x <= high for x in np.roots([4, 0, -4, regime.example["t"]]).real) == 1


@slow
def test_a_knapsack_has_regions_that_are_unions_and_borders_with_one_owner():
    def build(m, p, s):
        m.take = pyo.Var(range(3), domain=pyo.Binary)
        m.fits = pyo.Constraint(expr=2 * m.take[0] + 3 * m.take[1] + 4 * m.take[2] <= p["room"])
        return m.x - p["v"] * m.take[0] - 4 * m.take[1] - 5.5 * m.take[2]

    (case,) = stochcheck.derive(study_of(build, {"v": (1.0, 10.0), "room": (2.0, 9.0)})).cases
    assert case.derivation.is_complete
    for v, room, best in [
        (3, 5, 7),
        (3, 4.9, 5.5),
        (8, 4.9, 8),
        (4.5, 3.5, 4.5),
        (1.2, 7, 9.5),
        (1.2, 6, 6.7),
        (4.5, 4, 5.5),
    ]:
        at = {sympy.Symbol("v"): v, sympy.Symbol("room"): room}
        (regime,) = [r for r in case.regimes if sympy.sympify(r.condition).subs(at)]
        assert float(sympy.sympify(regime.objective).subs(at)) == -best


@slow
def test_a_right_claim_does_not_differ_within_rounding_of_a_border():
    """The range is narrow for its size, and the optimum jumps."""

    def build(m, p, s):
        m.built = pyo.Var(domain=pyo.Binary)
        m.fits = pyo.Constraint(expr=1000.5 * m.built <= p["room"])
        m.needs = pyo.Constraint(expr=m.x <= 3 * m.built)
        return -m.x

    study = study_of(build, {"room": (1000.0, 1001.0)}, lambda room: 3 * (room >= 1000.5))
    assert stochcheck.derive(study).verdict == "agree"


def test_kinks_in_one_place_share_their_slopes():
    study = study_of(
        lambda m, p, s: p["cost"] * m.x - 10 * minimum(m.x, 4) - 2 * maximum(m.x - 4, 0),
        {"cost": (3.0, 14.0)},
    )
    assert_derives(study, lambda cost: 4 * (cost < 10), 2)
