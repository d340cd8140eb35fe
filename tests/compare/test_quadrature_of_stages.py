"""Quadrature on three stages, against closed forms."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from scipy import integrate, optimize, stats

import stochcheck
from stochcheck import Study, maximum
from support.textbook import check
from support.written import built, claimed, convicted

FREE, POSITIVE = (None, None), (0, None)


def staged(model, a, b, decides=("y",)):
    return Study(
        first_stage=["x"],
        uncertainty=lambda p: {"b": b, "a": a},
        model=model,
        stages=lambda p: [{"sees": ["a"], "decides": list(decides)}, {"sees": ["b"]}],
    )


@built(x=POSITIVE, y=POSITIVE, z=POSITIVE)
def markets(m, p, s):
    m.meet = pyo.Constraint(expr=m.x + m.y + m.z >= 100 + s["a"] + s["b"])
    return 30 * m.x + 60 * m.y + 240 * m.z


def uniform_markets():
    """The second market buys up to 105 + a, and x = 107.5. Where a < 2.5 it buys nothing."""
    cost = 30 * 107.5 + (60 * 27.5**2 / 2 + 150 * 27.5 + 6 * 5**3 / 3) / 60
    return staged(markets, stats.uniform(-30, 60), stats.uniform(-10, 20)), 107.5, cost


def normal_markets():
    """One more unit saves the lesser of 60 and 240 times the chance of a shortage."""
    a, b = stats.norm(0, 12), stats.norm(0, 5)

    def saving(x):
        edge = x - 100 - b.isf(1 / 4)
        late = integrate.quad(lambda v: b.sf(x - 100 - v) * a.pdf(v), -90, edge, epsabs=1e-13)[0]
        return 60 * a.sf(edge) + 240 * late

    return staged(markets, a, b), optimize.brentq(lambda x: saving(x) - 30, 100, 110), None


def shared_capacity():
    """y + w = x is split so that both miss their means, a + 1 and 3, by (x − a − 4) / 2."""

    @built(x=POSITIVE, y=FREE, w=FREE)
    def model(m, p, s):
        m.split = pyo.Constraint(expr=m.y + m.w == m.x)
        return m.x + (m.y - s["a"] - s["b"]) ** 2 + (m.w - 3 * s["b"]) ** 2

    study = staged(model, stats.uniform(1, 2), stats.uniform(0, 2), ("y", "w"))
    return study, 5.0, 5 + (1 + 1 / 3) / 2 + 10 / 3


def capped_output():
    """The output is min(x, a + 1). Capacity earns E (a + 1 − x)⁺ = (5 − x)² / 8, and costs 1/2."""

    @built(pyo.maximize, x=POSITIVE, y=POSITIVE)
    def model(m, p, s):
        m.cap = pyo.Constraint(expr=m.y <= m.x)
        return (s["a"] + s["b"]) * m.y - m.y**2 / 2 - m.x / 2

    return staged(model, stats.uniform(0, 4), stats.expon()), 3.0, None


def finite_news():
    """One more unit saves 60 if a = 10, and else 240 P(b > x − 90). Their mean is 45."""

    @built(x=POSITIVE, y=POSITIVE)
    def model(m, p, s):
        return 45 * m.x + 60 * m.y + 240 * maximum(0, 100 + s["a"] + s["b"] - m.x - m.y)

    return staged(model, [-10.0, 10.0], stats.uniform(-10, 20)), 97.5, None


def nothing_ahead():
    """The first market is as dear as the last, so the second buys all of 105 + a."""

    @built(x=POSITIVE, y=POSITIVE)
    def model(m, p, s):
        return 240 * m.x + 60 * m.y + 240 * maximum(0, 100 + s["a"] + s["b"] - m.x - m.y)

    return staged(model, stats.uniform(-30, 60), stats.uniform(-10, 20)), 0.0, 60 * 105 + 150.0


def rationed():
    """A row stops the first purchase short of its best, 107.5."""

    def model(p, s):
        m = markets(p, s)
        m.ration = pyo.Constraint(expr=2 * m.x <= 180)
        return m

    return replace(uniform_markets()[0], model=model), 90.0, None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "known",
    [
        uniform_markets,
        shared_capacity,
        finite_news,
        *map(slow, [normal_markets, capped_output, nothing_ahead, rationed]),
    ],
)
def test_the_optimum_is_enclosed(known):
    study, x, cost = known()
    case = check(claimed(study, first_stage={"x": x}, objective=cost), rtol=1e-7)
    assert (case.verdict, case.sampler, case.basis) == ("agree", "quadrature", "numerical")
    for gap in case.gaps:
        assert abs(gap.total) <= gap.sampling_bound + gap.solver_bound


@pytest.mark.parametrize(
    ("known", "rtol"),
    [
        (uniform_markets, 1e-6),
        slow(uniform_markets, -1e-3),
        slow(shared_capacity, -1e-8),
        slow(normal_markets, 1e-6),
        slow(capped_output, -1e-5),
        slow(rationed, -1e-6),
    ],
)
def test_ten_times_the_tolerance_disagrees(tmp_path, known, rtol):
    study, x, _ = known()
    off = claimed(study, first_stage={"x": x * (1 + 10 * rtol)})
    assert convicted(off, tmp_path, rtol=abs(rtol)).sampler == "quadrature"


def test_solve_integrates():
    study, x, cost = uniform_markets()
    (case,) = stochcheck.solve(study).cases
    assert case.sampler == "quadrature"
    assert (case.solver.first_stage["x"], case.solver.objective) == pytest.approx((x, cost), 1e-6)


@pytest.mark.slow
def test_a_rule_is_checked_at_a_sample_of_nodes(tmp_path):
    study, x, _ = uniform_markets()

    def with_level(level):
        return replace(
            claimed(study, first_stage={"x": x}),
            recourse=lambda p, plan, s: {"y": max(level + s["a"] - plan["x"], 0)},
        )

    case = check(with_level(105), rtol=1e-6)
    assert (case.verdict, case.sampler, case.basis) == ("agree", "quadrature", "sampled")
    assert convicted(with_level(105.001), tmp_path, rtol=1e-6).witness.quantity == "y"


@built(x=POSITIVE, y=POSITIVE)
def covering(m, p, s):
    m.meet = pyo.Constraint(expr=m.x + m.y >= s["a"] + s["b"])
    return m.x + 2 * m.y


@built(x=FREE, y=FREE)
def on_a_kink(m, p, s):
    return (m.x - 1) ** 2 + abs(m.y - s["a"]) + m.y * s["b"] / 4


@pytest.mark.parametrize(
    ("model", "b", "cause"),
    [
        (covering, stats.uniform(), "seen after it"),
        (markets, [1.0, 2.0], "one continuous value last"),
        slow(on_a_kink, stats.uniform(), "do not settle"),
    ],
)
def test_other_trees_are_sampled(model, b, cause):
    (case,) = stochcheck.solve(staged(model, stats.uniform(1, 2), b), rtol=0.1).cases
    assert case.sampler == "midpoint"
    assert cause in " ".join(case.notes)
