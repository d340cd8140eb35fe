"""Worst cases with known answers, among them those that a grid would get wrong."""

import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Moments, Study, maximum

slow = pytest.mark.slow


def study_of(cost, random):
    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(-100, 100))
        m.cost = pyo.Objective(expr=cost(m, s["d"]))
        return m

    risk = None if isinstance(random, Moments) else lambda p: {"worst_case": True}
    return Study(model=model, first_stage=["x"], uncertainty=lambda p: {"d": random}, risk=risk)


def judged(study, x, objective=None):
    claim = {"first_stage": {"x": x}, "objective": objective}
    return stochcheck.check(replace(study, claim=lambda p: claim)).cases[0]


def shortage(m, d):
    m.short = pyo.Var(domain=pyo.NonNegativeReals)
    m.covered = pyo.Constraint(expr=m.x + m.short >= d)
    return m.x + 5 * m.short


def bent_row(m, d):
    m.enough = pyo.Constraint(expr=m.x >= 7 - (d - math.pi) ** 2)
    return m.x


def spike(m, d):
    return (m.x - 1) ** 2 + m.x * maximum(0, 1 - 1e5 * abs(d - math.e))


@pytest.mark.parametrize(
    ("cost", "random", "x", "objective"),
    [
        (lambda m, d: abs(m.x - d), [1, 2, 9], 5, 4),
        (lambda m, d: abs(m.x - d), stats.beta(40, 60, 1, 8), 5, 4),  # its ends are very rare
        (shortage, stats.uniform(2, 6), 8, 8),
        pytest.param(
            lambda m, d: (m.x - 4) ** 2 + m.x * d - d**2, stats.uniform(0, 5), 3.2, 3.2, marks=slow
        ),
        pytest.param(bent_row, stats.uniform(0, 5), 7, 7, marks=slow),
        pytest.param(spike, stats.uniform(0, 5), 0.5, 0.75, marks=slow),
        pytest.param(shortage, Moments(10, 2), 11.5, 14, marks=slow),
        pytest.param(lambda m, d: (m.x - d) ** 2, Moments(10, 2), 10, 4, marks=slow),
    ],
)
def test_a_right_claim_agrees_and_a_wrong_one_does_not(cost, random, x, objective):
    study = study_of(cost, random)
    claims = [(x, objective), (0.99 * x, None), (x, 1.01 * objective)]
    assert [judged(study, *claim).verdict for claim in claims] == ["agree", "disagree", "disagree"]


def test_the_worst_distribution_is_shown():
    (table,) = stochcheck.solve(study_of(shortage, Moments(10, 2))).cases[0].tables
    assert table.rows == [pytest.approx(row, rel=1e-3) for row in ([9, 0.8], [14, 0.2])]


@slow
def test_a_worst_case_without_bound_gets_no_verdict():
    assert (
        judged(study_of(lambda m, d: (m.x - 1) ** 2 + d**4, Moments(0, 1)), 1).verdict
        == "inconclusive"
    )


@pytest.mark.parametrize(
    ("random", "words"),
    [
        (lambda: stats.norm(), "needs both ends of 'd'"),
        (lambda: stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=False), "one interval"),
        (lambda: Moments(1, 0), "must be above 0"),
        (lambda: Moments(1, 3, 0, 2), "leaves no distribution"),
    ],
)
def test_what_is_refused(random, words):
    with pytest.raises(InputError, match=words):
        stochcheck.solve(study_of(shortage, random()))
