"""Inequalities that together are an equation, so that their duals have no limit."""

import pyomo.environ as pyo
import pytest

import stochcheck


def by_a_condition(m):
    yield m.bill == pyo.Expr_if(m.x >= 100, 0.8 * m.x, m.x)


def by_big_ms(m, copy=None):
    m.bulk, m.part = pyo.Var(domain=pyo.Binary), pyo.Var()
    y = m.x if copy is None else copy
    yield from (m.bill == m.part, m.x >= 100 * m.bulk, m.x <= 100 + 400 * m.bulk)
    yield from (m.part <= 0.8 * y + 800 * (1 - m.bulk), m.part >= 0.8 * m.x - 800 * (1 - m.bulk))
    yield from (m.part <= y + 200 * m.bulk, m.part >= m.x - 200 * m.bulk)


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
    "rows", [by_a_condition, by_big_ms, in_a_ring_of_three, in_two_units, on_a_curve]
)
def test_a_worse_point_is_no_tie(rows):
    assert [check(rows, x) for x in (100, 70, 101)] == ["agree", "disagree", "disagree"]
