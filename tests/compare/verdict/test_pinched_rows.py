"""Inequalities that together are an equation, so that their duals have no limit."""

import pyomo.environ as pyo
import pytest

import stochcheck


def by_a_condition(m):
    yield m.bill == pyo.Expr_if(m.x >= 100, 0.8 * m.x, m.x)


def by_big_ms(m, copy=None, big=800):
    m.bulk, m.part = pyo.Var(domain=pyo.Binary), pyo.Var()
    y = m.x if copy is None else copy
    yield from (m.bill == m.part, m.x >= 100 * m.bulk, m.x <= 100 + 400 * m.bulk)
    yield from (m.part <= 0.8 * y + big * (1 - m.bulk), m.part >= 0.8 * m.x - big * (1 - m.bulk))
    yield from (m.part <= y + big * m.bulk, m.part >= m.x - big * m.bulk)


def by_huge_ms(m):
    yield from by_big_ms(m, big=1e8)


def in_a_ring_of_three(m):
    m.copy = pyo.Var()
    yield m.copy <= m.x
    yield from by_big_ms(m, m.copy)


def in_two_units(m):
    yield from (m.bill <= 0.4 * m.x, 1e6 * m.bill >= 0.4e6 * m.x)


def on_a_curve(m):
    yield from (m.bill <= m.x**2 / 500, 500 * m.bill >= m.x**2)


def check(rows, claimed):
    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.x, m.bill, m.rows = pyo.Var(bounds=(0, 500)), pyo.Var(), pyo.ConstraintList()
        for row in rows(m):
            m.rows.add(row)
        m.cost = pyo.Objective(expr=m.bill + 0.01 * (m.x - 120) ** 2)
        return m

    claim = {"first_stage": {"x": claimed}}
    study = stochcheck.Study(
        first_stage=["x"], cases={"base": {}}, model=model, claim=lambda p: claim
    )
    return stochcheck.check(study).verdict


@pytest.mark.parametrize(
    "rows", [by_a_condition, by_big_ms, by_huge_ms, in_a_ring_of_three, in_two_units, on_a_curve]
)
def test_a_worse_point_is_no_tie(rows):
    assert [check(rows, x) for x in (100, 70, 101)] == ["agree", "disagree", "disagree"]


def transport(p, scenario):
    """The duals are t + 2 and t + 5 for the demands, and −t and −t − 2 for the supplies, t ≥ 0."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), domain=pyo.NonNegativeReals)
    m.north, m.south = (
        pyo.Constraint(expr=x[0] + x[1] <= 30),
        pyo.Constraint(expr=x[2] + x[3] <= 20),
    )
    m.east, m.west = pyo.Constraint(expr=x[0] + x[2] >= 25), pyo.Constraint(expr=x[1] + x[3] >= 25)
    m.cost = pyo.Objective(expr=p["currency"] * (2 * x[0] + 5 * x[1] + 4 * x[2] + 3 * x[3]))
    return m


@pytest.mark.parametrize("currency", [1, 1e-6, 1e5])
@pytest.mark.parametrize(
    ("row", "right", "wrong"), [("east", (2, 900), (1.9, 0, -50)), ("north", (0, -3), (0.1, 100))]
)
def test_a_balanced_transport_problem_has_only_its_own_duals(currency, row, right, wrong):
    study = stochcheck.Study(
        first_stage=["x"],
        cases={f"at {value}": {"currency": currency, "dual": value} for value in (*right, *wrong)},
        model=transport,
        claim=lambda p: {"duals": {row: p["dual"] * currency}},
    )
    verdicts = [case.verdict for case in stochcheck.check(study).cases]
    assert verdicts == ["agree"] * len(right) + ["disagree"] * len(wrong)
