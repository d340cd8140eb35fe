"""Constraints that hold on average or with a probability, and aversion to risk."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stochcheck
import stochcheck.solvers.plugin
from stochcheck import InputError, Study, minimum
from support.textbook import check
from support.written import built, claimed, convicted, uniform, vendor


@built(q=(0, None), served=(0, None))
def filling(m, p, s):
    m.stock = pyo.Constraint(expr=m.served <= minimum(m.q, s["d"]))
    m.fill = pyo.Constraint(expr=m.served >= 0.96 * s["d"])
    return 2 * m.q


@built(q=(0, None))
def covering(m, p, s):
    m.cover = pyo.Constraint(expr=m.q >= s["d"])
    return 2 * m.q


FILL = vendor(uniform(), model=filling, in_expectation=["fill"])
LEVEL = vendor(stats.norm(100, 20), model=covering, chance=lambda p: {"cover": 0.95})
STOCK = stats.norm(100, 20).ppf(0.95)


def test_a_fill_rate_with_its_dual_and_its_rule():
    """E min(q, d) = q − q²/400 is 96 at q = 160, where its slope is 1/5."""
    study = claimed(FILL, first_stage={"q": 160}, objective=320, duals={"fill": 10})
    study = replace(study, recourse=lambda p, plan, s: {"served": min(plan["q"], s["d"])})
    assert check(study, rtol=0.02).verdict == "agree"


def test_a_service_level_reaches_the_default_tolerance():
    case = check(claimed(LEVEL, first_stage={"q": STOCK}))
    assert (case.verdict, case.solver.optimum) == ("agree", "global")


@pytest.mark.parametrize(("study", "best"), [(FILL, 160), (LEVEL, STOCK)])
def test_too_little_is_infeasible_and_too_much_is_dear(tmp_path, study, best):
    kinds = [
        convicted(claimed(study, first_stage={"q": best * slip}), tmp_path).witness.kind
        for slip in (0.95, 1.05)
    ]
    assert kinds == ["infeasible", "better_point"]


@pytest.mark.parametrize(("study", "best"), [(FILL, 160), (LEVEL, STOCK)])
def test_a_right_claim_is_not_convicted_for_a_small_sample(study, best):
    for seed in range(2):
        case = check(claimed(study, first_stage={"q": best}), scenarios=30, sampler="mc", seed=seed)
        assert case.verdict == "inconclusive"


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.75, 0.9]))
def test_a_joint_chance_constraint_has_the_optimum_of_all_choices(seed, level):
    demands = np.random.default_rng(seed).integers(1, 50, (12, 2)).astype(float)

    @built(a=(0, None), b=(0, None))
    def model(m, p, s):
        m.cover = pyo.Constraint(["a", "b"], rule=lambda m, i: m.component(i) >= s[i])
        return 2 * m.a + m.b

    study = Study(
        first_stage=["a", "b"],
        uncertainty=lambda p: {("a", "b"): demands},
        model=model,
        chance=lambda p: {"cover": level},
    )
    enough = (x for x in product(*demands.T) if (demands <= x).all(axis=1).mean() >= level)
    best = min(2 * a + b for a, b in enough)
    assert stochcheck.solve(study).cases[0].solver.objective == pytest.approx(best)


def test_a_chance_constraint_on_the_second_stage_gives_up_the_dearest_tail():
    @built(q=(0, 300), y=(0, 300))
    def model(m, p, s):
        m.limit = pyo.Constraint(expr=m.y <= m.q)
        m.cover = pyo.Constraint(expr=m.y >= s["d"])
        return m.q + m.y

    study = vendor(uniform(), model=model, chance=lambda p: {"cover": 0.8})
    case = check(claimed(study, first_stage={"q": 160}, objective=160 + 64), rtol=0.02)
    assert (case.verdict, case.solver.optimum) == ("agree", "local")


def test_an_average_budget_needs_no_first_stage(tmp_path):
    """Water-filling over time: at the level 3 the powers are 2, 1 and 0."""

    @built(pyo.maximize, power=(0, None))
    def model(m, p, s):
        m.average = pyo.Constraint(expr=m.power <= 1)
        return pyo.log(1 + m.power / s["d"])

    study = vendor([1.0, 2.0, 5.0], model=model, first_stage=[], in_expectation=["average"])
    study = claimed(study, duals={"average": 1 / 3})
    right = replace(study, recourse=lambda p, plan, s: {"power": max(3 - s["d"], 0)})
    assert check(right).verdict == "agree"
    for rule in (lambda d: 1.0, lambda d: max(3.1 - d, 0)):
        convicted(replace(study, recourse=lambda p, _, s, r=rule: {"power": r(s["d"])}), tmp_path)


def test_cvar_in_a_check_is_that_of_solve(tmp_path):
    """At 80 the profits are 180, 480, 480 and 480, so the blend is 0.8 × 405 + 0.2 × 180."""
    study = vendor(risk=lambda p: {"cvar": 0.75, "weight": 0.2})
    assert check(claimed(study, first_stage={"q": 80}, objective=360), rtol=1e-6).verdict == "agree"
    convicted(claimed(study, first_stage={"q": 110}), tmp_path)
    convicted(claimed(study, first_stage={"q": 80}, objective=405), tmp_path)
    solver = stochcheck.solve(vendor(), cvar=0.75, cvar_weights=[0.3]).cases[0].solver
    assert (solver.first_stage["q"], solver.objective) == pytest.approx((80, 405))


def test_mean_and_variance(tmp_path):
    """The gain has mean 1 and variance 4, so 0.05 of the variance gives x = 1/(2 × 0.05 × 4)."""
    model = built(pyo.maximize, q=(None, None))(lambda m, p, s: s["d"] * m.q)
    study = vendor([-1.0, 3.0], model=model, risk=lambda p: {"variance": 0.05})
    assert check(claimed(study, first_stage={"q": 2.5}, objective=1.25)).verdict == "agree"
    convicted(claimed(study, first_stage={"q": 2.52}), tmp_path)


def test_the_extensive_form_has_the_mean_row():
    form = stochcheck.extensive_form(replace(FILL, uncertainty=lambda p: {"d": [100.0, 200.0]}))
    assert form.in_expectation["fill"].lb == pytest.approx(144)
    assert not form.scenario[0].fill.active


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: stochcheck.value(FILL), "`value` cannot be combined with `IN_EXPECTATION`"),
        (lambda: stochcheck.solve(LEVEL, method="ph"), "ph cannot be combined with `chance`"),
        (lambda: stochcheck.solve(LEVEL, cvar=0.9), "--cvar cannot be combined with `chance`"),
        (lambda: stochcheck.extensive_form(LEVEL), "cannot be combined with `chance`"),
        (lambda: check(claimed(LEVEL, duals={"cover": 1})), "has no dual"),
        (lambda: stochcheck.solve(replace(LEVEL, chance=lambda p: {"cover": 95})), "up to 1"),
        (lambda: stochcheck.solve(replace(FILL, in_expectation=["fil"])), "Did you mean 'fill'"),
        (lambda: stochcheck.solve(vendor(risk=lambda p: {"cvar": 90})), "CVaR level is 90"),
        (lambda: stochcheck.solve(vendor(risk=lambda p: {"var": 1})), "expected a form such as"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(run, message):
    with pytest.raises(InputError, match=message):
        run()
