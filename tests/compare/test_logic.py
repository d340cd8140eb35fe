"""Disjunctions, ordered sets and logic, and the other parts of Pyomo that change a problem."""

import runpy
from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from pytest import approx

import stochcheck
from stochcheck import InputError, Study
from stochcheck.cli.main import run
from support.runs import write
from support.textbook import check

POSITIVE = pyo.NonNegativeReals


def study_of(cost, claim, **more):
    def model(p, s=None):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(domain=POSITIVE)
        m.cost = pyo.Objective(expr=cost(m, s))
        return m

    if "uncertainty" in more:
        return Study(model=model, claim=lambda p: claim, first_stage=["x"], **more)
    return Study(model=lambda p: model(p), claim=lambda p: claim, **more)


def verdicts(cost, right, wrong, **more):
    return [
        check(study_of(cost, {"first_stage": {"x": x}}, **more)).verdict for x in (right, wrong)
    ]


def lots(m, s):
    m.cap = pyo.Constraint(expr=m.x <= 100)
    if s:
        m.deliver = pyo.Constraint(expr=m.x <= s["supply"])
    m.lot = Disjunction(expr=[[m.x <= 5], [m.x >= 20]])
    return -3 * m.x


@pytest.mark.parametrize(
    ("soft", "best"),
    [({"chance": lambda p: {"deliver": 0.75}}, 50), ({"in_expectation": ["deliver"]}, 47.5)],
)
def test_a_row_that_need_not_always_hold_sets_no_big_m(soft, best):
    supplies = {"uncertainty": lambda p: {"supply": [10.0, 50.0, 60.0, 70.0]}}
    assert verdicts(lots, best, 5, **supplies, **soft) == ["agree", "disagree"]


@pytest.mark.parametrize(("dual", "verdict"), [(-3, "agree"), (-1, "disagree"), (0, "disagree")])
def test_a_big_m_takes_no_share_of_a_dual(dual, verdict):
    assert check(study_of(lots, {"duals": {"cap": dual}})).verdict == verdict


@pytest.mark.parametrize("unit", [1e-6, 1, 1e12])
def test_nothing_need_bound_the_variables(unit):
    def either(m, s):
        m.mode = Disjunction(expr=[[m.x == 0], [m.x >= 20 * unit]])
        return (m.x / unit - 12) ** 2

    def one_of(m, s):
        m.y = pyo.Var(domain=POSITIVE)
        m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
        return (m.x / unit - 4) ** 2 + (m.y - 3) ** 2

    assert verdicts(either, 20 * unit, 12 * unit) == ["agree", "disagree"]
    assert verdicts(one_of, 4 * unit, 0) == ["agree", "disagree"]


def test_an_unbounded_disjunct_is_not_stopped_by_its_big_m():
    def cost(m, s):
        m.lot = Disjunction(expr=[[m.x <= 5], [m.x >= 20]])
        return -m.x

    case = check(study_of(cost, {"objective_at_most": -5}))
    assert case.verdict != "agree" or "unbounded" in case.reason


def small_m(m, s):
    m.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    m.BigM[None] = 20
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x] = 0.1
    return lots(m, s)


def nested(m, s):
    m.low, m.high, m.never = Disjunct(), Disjunct(), Disjunct()
    m.low.rule = pyo.Constraint(expr=m.x <= 1)
    m.high.inner = Disjunction(expr=[[m.x == 4], [m.x == 9]])
    m.never.deactivate()
    m.mode = Disjunction(expr=[m.low, m.high, m.never])
    return (m.x - 7) ** 2


def decided(m, s):
    m.mode = Disjunction(expr=[[m.x <= 1], [m.x >= 8]])
    m.mode.disjuncts[0].indicator_var.fix(True)
    m.mode.disjuncts[1].indicator_var.fix(False)
    return (m.x - 7) ** 2


def curved(m, s):
    m.y = pyo.Var(domain=POSITIVE)
    m.room = pyo.Constraint(expr=m.x + m.y <= 4)
    m.mode = Disjunction(expr=[[pyo.exp(m.x) <= np.e], [m.x >= 3]])
    return (m.x - 1.5) ** 2 + m.y


def foreign(m, s):
    other = pyo.ConcreteModel()
    other.x = pyo.Var(bounds=(0, 2))
    m.link = pyo.Constraint(expr=m.x <= other.x)
    return -m.x


def pair(m, s, form=None):
    m.y = pyo.Var(domain=POSITIVE)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    if form:
        pyo.TransformationFactory(form).apply_to(m)
    return (m.x - 4) ** 2 + (m.y - 3) ** 2


def clipped(aim, pull):
    """y is the point of [1, 2] that is nearest to `aim`."""

    def cost(m, s):
        m.y = pyo.Var()
        m.pair = Complementarity(expr=complements(pyo.inequality(1, m.y, 2), m.y - aim))
        return (m.x - m.y * pull) ** 2

    return cost


@pytest.mark.parametrize(
    ("cost", "right", "wrong"),
    [
        (small_m, 100, 25),
        (nested, 9, 7),
        (decided, 1, 8),
        (curved, 1, 3),
        (foreign, 2, 3),
        (lambda m, s: pair(m, s, "mpec.simple_disjunction"), 4, 0),
        (pair, 4, 0),
        (clipped(9, 2), 4, 6),
        (clipped(-3, 4), 4, 1),
        (clipped(1.5, 1), 1.5, 4),
    ],
)
def test_what_is_honoured(cost, right, wrong):
    assert verdicts(cost, right, wrong) == ["agree", "disagree"]


def by_suffix(m, s):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = 1
    return m.x


def fixed_at(value, **kind):
    def cost(m, s):
        m.y = pyo.Var(**kind)
        m.y.fix(value, skip_validation=True)
        return m.x + m.y

    return cost


def arc(m, s):
    m.y = pyo.Var()
    m.out, m.into = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.pipe = Arc(source=m.out, destination=m.into)
    return m.x


def external(m, s):
    m.f = pyo.ExternalFunction(lambda x: x * x)
    return m.f(m.x)


def undefined(m, s):
    m.mode = Disjunction(expr=[[m.x <= 1], [pyo.sqrt(m.x - 5) >= 1]])
    return m.x


def stray(m, s):
    m.alone = Disjunct()
    return m.x


def revived(m, s):
    cost = nested(m, s)
    m.never.indicator_var.unfix()
    return cost


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        (by_suffix, "Suffix 'sosno'"),
        (fixed_at(3, bounds=(0, 2)), "'y' is fixed at 3"),
        (fixed_at(0.5, domain=pyo.Binary), "'y' is fixed at 0.5"),
        (lambda m, s: pair(m, s, "mpec.nl"), "'pair.c' is a Complementarity"),
        (arc, "'pipe' is a Arc"),
        (external, r"the term f\(x"),
        (undefined, r"'mode_disjuncts\[1\].constraint\[1\]' need not always hold"),
        (stray, "'alone' stands in no active Disjunction"),
        (revived, "'never' is deactivated"),
    ],
)
def test_what_is_refused(cost, words):
    with pytest.raises(InputError, match=words):
        check(study_of(cost, {"objective": 0}))


def test_the_extensive_form_does_not_merge_the_scenarios_ordered_sets():
    with pytest.raises(InputError, match="sosno"):
        stochcheck.extensive_form(study_of(by_suffix, {}, uncertainty=lambda p: {"z": [1, 2]}))


def formula(random, truths, depth):
    if not depth:
        return truths[random.integers(len(truths))]
    a, b, c = (formula(random, truths, random.integers(depth)) for _ in range(3))
    counts = [f(int(random.integers(3)), a, b, c) for f in (pyo.atleast, pyo.atmost, pyo.exactly)]
    forms = [~a, pyo.land(a, b, c), a | b, a.implies(b), a.xor(b), a.equivalent_to(b), *counts]
    return forms[random.integers(len(forms))]


@pytest.mark.parametrize("seed", range(12))
def test_logic_has_the_optimum_of_its_truth_table(seed):
    def cost(m, s):
        random = np.random.default_rng(seed)
        m.truth, m.open = pyo.BooleanVar(range(4)), pyo.Var(range(4), domain=pyo.Binary)
        m.escape = pyo.BooleanVar()
        for truth, binary in zip(m.truth.values(), m.open.values(), strict=True):
            truth.associate_binary_var(binary)
        rule = formula(random, m.truth, 3)
        m.rule = pyo.LogicalConstraint(expr=rule.equivalent_to(m.escape))
        m.escape.fix(seed % 2 == 0)
        return m.x + sum(w * m.open[k] for k, w in enumerate(random.normal(size=4).tolist()))

    study, costs = study_of(cost, {}), []
    m = study.model({}, {})
    for values in product([False, True], repeat=4):
        m.x.value = 0
        for k, value in enumerate(values):
            m.truth[k].value, m.open[k].value = value, int(value)
        costs += [m.cost()] * bool(pyo.value(m.rule.expr))
    case = check(replace(study, claim=lambda p: {"objective": min(costs, default=0)}))
    assert case.solver.objective == approx(min(costs)) if costs else "'rule'" in case.reason


SHOP = """
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

CASES = {"base": {"x": 20, "most": 100}}

def model(p):
    m = pyo.ConcreteModel()
    m.x, m.rush = pyo.Var(bounds=(6, p["most"])), pyo.BooleanVar()
    m.y = pyo.Var(range(2), bounds=(0, 1))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.lot = Disjunction(expr=[[m.x <= 5], [m.x >= 20]])
    m.rule = pyo.LogicalConstraint(expr=m.lot.disjuncts[1].indicator_var.implies(m.rush))
    m.cost = pyo.Objective(expr=m.x - m.y[0] - 2 * m.y[1])
    return m

def claim(p):
    return {"first_stage": {"x": p["x"], "rush": 1}}
"""


@pytest.mark.parametrize("change", ["x=20", "x=10", "x=30", "most=10"])
def test_only_the_users_names_are_shown(change, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write(tmp_path, SHOP).parent)
    code = run(["check", "study.py", "--set", change, "-v", "--witness", "witness.py"])
    said = capsys.readouterr().out
    assert (code == 0) == (change == "x=20")
    assert "lot" in said
    for added in ("_pyomo", "_stochcheck", "_logical", "\\nrow", "unless"):
        assert added not in said + (tmp_path / "witness.py").read_text()
    if change.startswith("x"):
        with pytest.raises(SystemExit, match="0"):
            runpy.run_path("witness.py", run_name="__main__")
