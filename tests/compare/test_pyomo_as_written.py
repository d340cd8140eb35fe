"""Ways of writing a model that get the right answer, or a plain refusal."""

import runpy
from dataclasses import replace

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import dae
from pytest import approx

import stochcheck
from stochcheck import InputError, Study
from stochcheck.cli.main import run
from support.runs import write
from support.shelf import one_variable
from support.textbook import check


def shop(domain=pyo.Reals):
    """Every scenario is the same object. The best order is 60, for a profit of 110."""
    m = pyo.ConcreteModel()
    m.demand, m.price = (pyo.Param(mutable=True, initialize=0) for _ in range(2))
    m.order, m.sold = pyo.Var(domain=domain, bounds=(0, 500)), pyo.Var(bounds=(0, m.demand))
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.profit = pyo.Objective(expr=m.price * m.sold - 2 * m.order, sense=pyo.maximize)

    def model(p, scenario):
        m.demand, m.price = scenario["demand"], scenario["price"]
        return m

    return Study(
        first_stage=["order"],
        cases={"base": {}},
        uncertainty=lambda p: [
            (0.5, {"demand": 60, "price": 7}),
            (0.5, {"demand": 40, "price": 1}),
        ],
        model=model,
        claim=lambda p: {"first_stage": {"order": 60}, "objective": 110},
    )


@pytest.mark.parametrize(
    ("domain", "solver"), [(pyo.Reals, None), (pyo.Reals, "pounce"), (pyo.Integers, None)]
)
def test_one_shared_model_is_checked(domain, solver):
    assert check(shop(domain), solver=solver).verdict == "agree"


def test_one_shared_model_is_left_as_it_was_by_what_extends_it():
    study = shop()
    form = stochcheck.extensive_form(study)
    pyo.SolverFactory("appsi_highs").solve(form)
    assert form.objective() == approx(110)
    averse = stochcheck.solve(study, cvar=0.5, cvar_weights=[0.1, 0.9]).cases[0]
    assert [row[-1] for row in averse.tables[0].rows] == approx([60, 0], abs=1e-6)
    assert stochcheck.value(study, replications=0).cases[0].value["ws"] == approx(150)
    assert check(study).verdict == "agree"


SITES = """
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

FIRST_STAGE, SCALES = ["sizes"], {"sizes": 1}
CASES, RANGES = {"base": {"slip": 0, "off": 1}}, {"slip": (0, 2)}
SHARE = {"St. Ives": 1, "a, b": 2}

def uncertainty(p):
    return {"load": [1, 2, 3]}

def model(p, s):
    m = pyo.ConcreteModel()
    m.site = pyo.Block(list(SHARE))
    for name, site in m.site.items():
        site.size, site.short = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, 50))
        site.cover = pyo.Constraint(expr=site.size + site.short >= SHARE[name] * s["load"])
        site.mode = Disjunction(expr=[[site.size <= 1], [site.size >= 3]])
    m.sizes, m.shorts = pyo.Reference(m.site[:].size), pyo.Reference(m.site[:].short)
    m.cost = pyo.Objective(expr=sum(site.size + 5 * site.short for site in m.site.values()))
    return m

def claim(p):
    return {"first_stage": {"sizes": {"St. Ives": 3 + p["slip"], "a, b": 6}}, "objective": 9}

def recourse(p, first_stage, s):
    return {"shorts[St. Ives]": p["off"] - 1}
"""


@pytest.mark.parametrize("change", ["slip=0", "slip=1", "slip=-1", "off=2"])
def test_references_and_quoted_indices_reach_verdict_page_and_witness(
    change, tmp_path, monkeypatch
):
    monkeypatch.chdir(write(tmp_path, SITES).parent)
    outputs = ["--witness", "witness.py", *["--html", "page.html"] * (change == "slip=1")]
    assert run(["check", "study.py", "--set", change, *outputs]) == (change != "slip=0")
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path("witness.py", run_name="__main__")


def test_recourse_may_read_the_first_stage_by_the_names_that_the_claim_uses():
    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(["No. 1"], bounds=(2, 3)), pyo.Var()
        m.follow = pyo.Constraint(expr=m.y == m.x["No. 1"])
        m.cost = pyo.Objective(expr=m.y)
        return m

    study = one_variable(None, {"first_stage": {"x": {"No. 1": 2}}})
    study = replace(study, model=model, recourse=lambda p, x, s: {"y": x["x[No. 1]"]})
    assert check(study).verdict == "agree"


def _flow(m, scenario, steps=0):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.rise = dae.DerivativeVar(m.level, wrt=m.t)
    m.fill = pyo.Constraint(m.t, rule=lambda m, t: m.rise[t] == m.x)
    m.level[0].fix(0)
    if steps:
        pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=steps)
    return m.x**2 + (m.level[1] - 2) ** 2


def _band(m, scenario):
    m.y = pyo.Var()
    m.band = pyo.Constraint(expr=pyo.inequality(m.x, m.y, 2 * m.x))
    return m.y


def test_a_discretised_flow_is_checked():
    assert check(one_variable(lambda m, s: _flow(m, s, 4), 1)).verdict == "agree"


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (one_variable(_flow, 1), "'rise' is a DerivativeVar that was never discretised"),
        (one_variable(_band, 1), "'band' is a range with a variable at an end"),
        (replace(one_variable(None, 1), model=lambda p, s: pmo.block()), "pyomo.kernel"),
    ],
)
def test_what_cannot_be_checked_is_refused(study, words):
    with pytest.raises(InputError, match=words):
        check(study)
