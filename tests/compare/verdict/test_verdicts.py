"""Verdicts on small studies whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import stochcheck
from stochcheck import Condition, InputError, Study
from support.linear import Linear
from support.shelf import POSITIVE, one_variable, stall, vendor
from support.textbook import check, claiming


def with_model(study, change):
    def model(p, scenario):
        m = study.model(p, scenario)
        change(m, scenario)
        return m

    return replace(study, model=model)


@settings(max_examples=12)
@given(st.integers(-6, 6), st.integers(-6, 6), st.sampled_from([1, 1.005]))
def test_units_change_no_verdict(currency, quantity, factor):
    demand = stats.uniform(25 * 10.0**quantity, 150 * 10.0**quantity)
    case = check(vendor(demand, 10.0**currency, factor), changes={"cost": 9.1 * 10.0**currency})
    assert case.verdict == ("agree" if factor == 1 else "disagree")
    exact = (25 + 150 * 0.636) * 10.0**quantity
    assert case.solver.first_stage["order"] == approx(exact, rel=1e-10)


@settings(max_examples=15)
@given(st.integers(0, 10_000))
@pytest.mark.slow
def test_random_degenerate_linear_programs_get_the_verdict_that_highs_gives(seed):
    problem = Linear(seed)
    assert check(problem.right()).verdict == "agree"
    moved, verdict = problem.moved()
    assert check(moved).verdict == verdict


@pytest.mark.parametrize("quantity", [1e-6, 1, 1e6])
def test_an_optimum_at_a_bound_is_no_gap(quantity):
    study = claiming(vendor(stats.uniform(0, quantity)), objective=0, order=0)
    case = check(study, changes={"cost": 30})
    assert (case.verdict, case.tie) == ("agree", False)
    assert case.solver.first_stage["order"] >= 0
    assert max(gap.relative for gap in case.gaps) < 1e-6


@pytest.mark.parametrize(
    "demand",
    [stats.expon(scale=100), stats.lognorm(1, scale=50), stats.poisson(30), stats.pareto(2.5)],
    ids=lambda demand: demand.dist.name,
)
def test_unbounded_and_discrete_distributions(demand):
    assert check(vendor(demand)).verdict == "agree"
    assert check(vendor(demand, factor=1.01)).verdict == "disagree"


@pytest.mark.parametrize(
    ("deviation", "verdict"), [(15, "agree"), (20, "agree"), (30, "inconclusive")]
)
def test_a_model_that_fails_in_a_tail_is_not_the_claims_fault(deviation, verdict):
    case = check(vendor(stats.norm(100, deviation)))
    assert case.verdict == verdict
    assert ("infeasible" in " ".join([case.reason, *case.notes])) == (deviation > 15)


@pytest.mark.slow
def test_a_tolerance_beyond_the_solvers_precision_convicts_nobody():
    assert check("procurement", case="low", scenarios=20, rtol=1e-12).verdict == "inconclusive"
    assert check("farmer", case="textbook", rtol=1e-13).verdict != "disagree"


def test_an_objective_with_an_exponential_tail_is_refined_until_it_agrees():
    def penalise(m, scenario):
        m.profit.expr -= 15 * (scenario["demand"] - m.sold)

    order = 100 * math.log(4)
    study = with_model(vendor(stats.expon(scale=100)), penalise)
    case = check(claiming(study, 40 * 75 - 10 * order - 1500, order=order), sampler="midpoint")
    assert case.verdict == "agree"
    assert case.scenarios > 10_000


@pytest.mark.parametrize("sampler", ["midpoint", "sobol"])
def test_a_rare_event_that_the_sample_misses_is_not_blamed_on_the_claim(sampler):
    def objective(m, scenario):
        return (m.x - (5001 if scenario["z"] > 0.9998 else 1)) ** 2

    study = one_variable(objective, 2.0, {"z": stats.uniform()})
    assert check(study, scenarios=200, sampler=sampler).verdict == "inconclusive"
    assert check(claiming(study, x=1.0), scenarios=200, sampler=sampler).verdict == "inconclusive"


@settings(max_examples=25)
@given(st.floats(0.05, 0.95), st.floats(0.01, 0.5), st.integers(100, 300))
def test_the_bound_on_midpoints_covers_a_jump(level, gap, count):
    edges = [0, (1 - gap) / 2, (1 + gap) / 2, 1]
    split = stats.rv_histogram(([level, 0, 1 - level], edges), density=False)()
    study = one_variable(lambda m, s: (m.x - s["z"]) ** 2, split.mean(), {"z": split})
    (gap,) = check(study, scenarios=count).gaps
    assert abs(gap.total) <= gap.sampling_bound + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_five_random_scenarios_never_convict_a_correct_claim(seed):
    case = check("newsvendor", case="textbook", scenarios=5, sampler="mc", seed=seed)
    assert (case.verdict, case.scenarios) == ("inconclusive", 5)
    assert "--scenarios" in case.reason


def test_monte_carlo_is_inconclusive_within_its_budget():
    case = check(vendor(), sampler="mc", max_variables=100_000)
    assert case.verdict == "inconclusive"
    assert "--sampler sobol" in case.reason


def test_a_sample_of_finite_scenarios_is_held_against_them_all():
    case = check("farmer", case="textbook", scenarios=2)
    assert case.verdict == "inconclusive"
    assert [g.sampling_bound for g in case.gaps[:4]] == approx(
        [abs(g.total) for g in case.gaps[:4]], abs=1e-3
    )


@pytest.mark.parametrize(("huge", "penalty"), [(1e6, 1e9), (1e12, 1e7), (1e20, 100)])
@pytest.mark.slow
def test_a_huge_bound_or_penalty_hides_no_error(huge, penalty):
    def big_m(m, scenario):
        m.ceiling = pyo.Constraint(expr=m.order <= huge)
        m.emergency = pyo.Var(bounds=(0, huge))
        m.stock.set_value(m.sold <= m.order + m.emergency)
        m.profit.expr -= penalty * m.emergency

    study = with_model(vendor(), big_m)
    assert check(claiming(study, 1050, order=115)).verdict == "agree"
    assert check(claiming(study, 1050, order=116)).verdict == "disagree"
    assert check(claiming(study, 1060, order=115)).verdict == "disagree"


@pytest.mark.parametrize("constant", [0, 1e6, 1e13])
def test_a_large_constant_never_makes_a_wrong_decision_a_tie(constant):
    study = one_variable(lambda m, s: constant + (m.x - 5 - s["z"]) ** 2, 5.03)
    assert check(study).verdict == "disagree"


def test_a_flat_optimum_is_a_tie_up_to_its_ends():
    days = [(0.6, {"demand": 50}), (0.4, {"demand": 100})]
    study = vendor(uncertainty=lambda p: days)
    for order in (50, 61, 100):
        case = check(claiming(study, 750, order=order))
        assert (case.verdict, case.tie) == ("agree", True)
    assert check(claiming(study, order=100.5)).verdict == "disagree"
    assert check(claiming(study, 760, order=61)).verdict == "disagree"


def test_rounding_across_a_constraint_is_no_fault():
    rounded = {"acres[wheat]": 170.01, "acres[corn]": 80.01, "acres[beets]": 250.01}
    study = claiming(replace(stochcheck.load("farmer"), recourse=None), 108_390, **rounded)
    assert check(study, case="textbook").verdict == "agree"


def test_slopes_are_taken_on_both_sides_of_a_kink():
    days = [(0.5, {"demand": 50}), (0.5, {"demand": 100})]
    case = check(claiming(vendor(uncertainty=lambda p: days), order=50))
    assert (case.verdict, case.regret) == ("disagree", approx(125))
    assert (case.slopes[0].below, case.slopes[0].above) == approx((15, 2.5), rel=1e-5)


def test_a_model_without_complete_recourse():
    def serve_all(m, scenario):
        m.all = pyo.Constraint(expr=m.sold >= scenario["demand"])

    study = with_model(vendor(), serve_all)
    assert check(claiming(study, order=175)).verdict == "agree"
    assert check(claiming(study, order=180)).verdict == "disagree"
    case = check(claiming(study, order=174.7), scenarios=100)  # feasible in this very sample
    assert (case.verdict, "infeasible" in case.reason) == ("disagree", True)


def test_a_variable_that_the_model_never_uses_is_undetermined():
    study = with_model(vendor(), lambda m, s: m.add_component("idle", pyo.Var()))
    case = check(claiming(replace(study, first_stage=["order", "idle"]), order=115, idle=7))
    assert (case.verdict, case.solver.undetermined) == ("agree", ("idle",))
    assert "idle is undetermined" in case.notes[0]


@pytest.mark.parametrize("start", [-3, 0, 1, 3])
def test_a_worse_local_optimum_is_neither_held_against_a_claim_nor_confirmed(start):
    def wells(m, scenario):
        return (m.x**2 - 1) ** 2 + (0.3 + scenario["z"]) * m.x

    best, _, worse = sorted(np.roots([4, 0, -4, 0.3]).real)
    for effort, optimum in ((0, "local"), (1, "global")):
        case = check(one_variable(wells, best, initialize=start), proof_effort=effort)
        assert (case.verdict, case.solver.optimum) == ("agree", optimum)
        case = check(one_variable(wells, worse, initialize=start), proof_effort=effort)
        assert case.verdict == "disagree"


def _needle(x):
    """A well at 37 that no start reaches. Its argument is not linear, so nothing points to it."""
    return pyo.exp(-((x**3 - 37**3) ** 2))


def test_an_optimum_that_no_start_finds_is_the_solvers_fault():
    case = check(one_variable(lambda m, s: (m.x - 1) ** 2 - 1e4 * _needle(m.x), 37), proof_effort=0)
    assert (case.verdict, case.rtol_reached) == ("inconclusive", None)
    assert "beats the solver's" in case.reason


@pytest.mark.parametrize(("currency", "start"), [(1e-4, 1), (1, 100), (1e4, 0)])
@pytest.mark.slow
def test_start_values_on_a_plateau_convict_nobody(currency, start):
    def monopolist(m, scenario):
        m.price = pyo.Var(domain=POSITIVE, initialize=start)
        demand = (2 + scenario["z"]) * pyo.exp(-m.price / currency)
        m.capacity = pyo.Constraint(expr=demand <= m.x)
        return currency * m.x / 2 - m.price * demand

    # Only the busy day is rationed, and there a unit is worth twice its cost.
    best = 3 * math.exp(-2)
    assert check(one_variable(monopolist, best, domain=POSITIVE)).verdict == "agree"
    assert check(one_variable(monopolist, 1.05 * best, domain=POSITIVE)).verdict == "disagree"


def test_a_claimed_second_stage_that_beats_the_solvers_voids_its_evidence():
    def needle(m, scenario):
        m.y = pyo.Var()
        return (m.x - 1) ** 2 + m.y**2 - 2000 * m.x * _needle(m.y)

    case = check(one_variable(needle, 1001, recourse=lambda *_: {"y": 37}), proof_effort=0)
    assert case.verdict == "inconclusive"
    assert "beats the solver's" in case.reason


def test_an_optimum_on_the_kink_of_an_absolute_value_agrees():
    case = check(one_variable(lambda m, s: abs(m.x - s["z"]), 2, {"z": [1, 2, 2, 7, 9]}))
    assert (case.verdict, case.solver.optimum) == ("agree", "global")


def test_a_second_stage_with_two_wells_is_solved_from_other_starts():
    def wells(m, scenario):
        m.y = pyo.Var(bounds=(-2, 2), initialize=1)
        return (m.x - 1) ** 2 + (m.y**2 - 1) ** 2 + 0.3 * scenario["z"] * m.y

    best = min(np.roots([4, 0, -4, 0.3]).real)
    claim = {"first_stage": {"x": 1}, "objective": (best**2 - 1) ** 2 + 0.3 * best}
    study = one_variable(wells, claim, recourse=lambda p, x, s: {"y": best * s["z"]})
    assert check(study).verdict == "agree"
    assert check(replace(study, recourse=lambda p, x, s: {"y": best})).verdict == "disagree"


def _two_shops(m, scenario):
    m.shop = pyo.Var([1, 2], domain=POSITIVE)
    m.split = pyo.Constraint(expr=m.sold == m.shop[1] + m.shop[2])


@pytest.mark.parametrize(("first", "second", "verdict"), [(1, 0, "agree"), (0.5, 0.7, "disagree")])
def test_recourse_that_is_not_unique_is_a_tie_if_it_is_feasible(first, second, verdict):
    def recourse(p, x, scenario):
        sold = min(x["order"], scenario["demand"])
        return {"sold": sold, "shop": {1: first * sold, 2: second * sold}}

    case = check(with_model(vendor(recourse=recourse), _two_shops))
    assert (case.verdict, case.tie) == (verdict, verdict == "agree")


@pytest.mark.parametrize(
    ("dual", "verdict"), [(0, "agree"), (9, "agree"), (25, "agree"), (26, "disagree")]
)
def test_a_dual_on_a_kink_may_be_anything_between_its_slopes(dual, verdict):
    study = vendor(
        uncertainty=lambda p: [(1, {"demand": 50})], recourse=lambda *_: {"dual[stock]": dual}
    )
    assert check(claiming(study, order=50)).verdict == verdict


def test_recourse_that_is_wrong_only_far_out_in_a_tail():
    def recourse(p, x, scenario):
        return {"sold": min(x["order"], scenario["demand"]) * (scenario["demand"] < 1200)}

    assert check(vendor(stats.expon(scale=100), recourse=recourse)).verdict == "disagree"


def test_an_integer_claim_is_checked_with_a_solver_for_integers():
    def whole(m, scenario):
        m.order.domain = pyo.NonNegativeIntegers

    study = with_model(vendor(stats.binom(20, 0.5)), whole)
    verdicts = [check(claiming(study, order=q), solver="highs").verdict for q in (11, 10, 10.5)]
    assert verdicts == ["agree", "disagree", "disagree"]


@pytest.mark.parametrize(("price", "verdict"), [(10, "agree"), (11, "disagree")])
def test_conditions_alone_make_a_partial_check(price, verdict):
    def conditions(p, solution):
        miss = solution.mean(solution.duals("stock")) - price
        return [Condition(name="earns", statement="stock earns its cost", miss=miss, scale=10)]

    case = check(vendor(claim=None, conditions=conditions))
    assert (case.verdict, case.partial, case.claim) == (verdict, True, None)


def test_a_wrong_sampled_claim_sways_no_verdict():
    study = vendor(factor=1.2, sampled_claim=lambda p, sample: {"first_stage": {"order": 115}})
    case = check(study)
    assert (case.verdict, case.gaps[0].sampling, case.gaps[0].solver) == ("disagree", None, None)


def test_the_solver_owes_nothing_to_the_claim():
    cases = [check(vendor(factor=factor), scenarios=150) for factor in (1, 3)]
    assert cases[0].solver == cases[1].solver


def test_scales_replace_the_natural_ones():
    assert check(vendor(factor=1.005, scales={"order": 2000})).verdict == "agree"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"claim": lambda p: {"first_stage": {"ordr": 1}}}, "Did you mean 'order'"),
        ({"claim": lambda p: {"first_stage": {}}}, "the claim is empty"),
        ({"claim": lambda p: {"first_stage": {"order": math.nan}}}, "order = nan"),
        ({"claim": lambda p: {"first_stage": {"order": (-1) ** 0.5}}}, "finite number"),
        ({"claim": lambda p: {"first_stage": {"order": 1}, "objectiv": 2}}, "'objective'"),
        ({"claim": lambda p: 115}, "expected a mapping"),
        ({"claim": None}, "no claim to check"),
        ({"recourse": lambda *_: {"sld": 1}}, "Did you mean 'sold'"),
        ({"recourse": lambda *_: {"sold": math.inf}}, "sold = inf in the scenario demand="),
        ({"scales": {"ordr": 1}}, "SCALES names 'ordr'"),
    ],
)
def test_a_malformed_claim_is_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        check(vendor(**changes))


def test_an_exception_is_shown_at_the_users_line_with_the_scenario():
    def model(p, scenario):
        return stall(p, {"demand": math.sqrt(scenario["demand"] - 100)})

    message = r"test_verdicts.py, line \d+, in model, in the scenario demand=25.375: ValueError"
    with pytest.raises(InputError, match=message):
        check(vendor(model=model))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"first_stage": "order"}, "list of names"),
        ({"cases": {}}, "at least one"),
        ({"ranges": {"cots": (1, 2)}}, "Did you mean 'cost'"),
        ({"ranges": {"cost": (2, 1)}}, r"expected \(low, high\)"),
        ({"scales": {"order": 0}}, "positive"),
    ],
)
def test_a_malformed_study_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Study(**vars(vendor()) | changes)
