from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stochcheck.compare.instance import Instance
from stochcheck.compare.result import Result
from stochcheck.compare.settings import Settings
from stochcheck.compare.study import Study
from stochcheck.compare.value.regret import best_known
from stochcheck.compare.value.value import value
from stochcheck.compare.value.vss_evpi import measure
from stochcheck.core.errors import InputError
from stochcheck.core.status import Failure
from stochcheck.studies.targets import load

BARE = {"replications": 0, "convergence": False}
FARMER = {"rp": 108390, "ev": 118600, "eev": 107240, "ws": 115405.56, "vss": 1150, "evpi": 7015.56}


def vendor(uncertainty, *, sign=1, read=lambda s: s["demand"], more=lambda m, demand: None):
    """A newsvendor that buys at 10 and sells at 25. With sign −1 it minimises its loss."""

    def model(p, scenario):
        m, demand = pyo.ConcreteModel(), read(scenario)
        m.order = pyo.Var(bounds=(0, None))
        m.sold = pyo.Var(bounds=(0, None))
        m.stock = pyo.Constraint(expr=m.sold <= m.order)
        m.market = pyo.Constraint(expr=m.sold <= demand)
        m.goal = pyo.Objective(expr=sign * (25 * m.sold - 10 * m.order), sense=-sign)
        more(m, demand)
        return m

    return Study(
        first_stage=["order"], cases={"base": {}}, uncertainty=lambda p: uncertainty, model=model
    )


def named(demands, **options):
    """The same, with scenarios that are names and not numbers."""
    pairs = [(1 / len(demands), {"name": f"day{k}"}) for k in range(len(demands))]
    return vendor(pairs, read=lambda s: demands[int(s["name"][3:])], **options)


def by_hand(demands):
    def profit(order):
        return np.mean(25 * np.minimum(order, demands) - 10 * order)

    rp, eev, ws = max(map(profit, demands)), profit(np.mean(demands)), 15 * np.mean(demands)
    return {"rp": rp, "ev": ws, "eev": eev, "ws": ws, "vss": rp - eev, "evpi": ws - rp}


def only(study, chosen=None, **options):
    (case,) = value(study, chosen or Settings(), **{**BARE, **options}).cases
    return case


def table(case, name):
    (found,) = (table for table in case.tables if table.name == name)
    return found


def must_serve(m, demand):
    m.service = pyo.Constraint(expr=m.sold >= demand)


def test_the_farmer_has_the_textbook_values():
    case = only(load("farmer"), case="textbook")
    assert case.value == pytest.approx(FARMER, abs=0.005)
    assert [row[2] for row in table(case, "plans").rows] == pytest.approx([120, 80, 300])


@pytest.mark.slow
def test_the_default_sample_meets_the_reference_values():
    case = only(load("newsvendor"), case="textbook")
    found = [case.solver.first_stage["order"], *(case.value[n] for n in ("rp", "eev", "vss"))]
    assert found == pytest.approx([105.357, 977.68, 975, 2.68], abs=0.005)
    case = only(load("farmer"), case="uniform")
    assert case.value["rp"] == pytest.approx(111237.44, abs=0.05)
    acres = list(case.solver.first_stage.values())
    assert acres == pytest.approx([135.835, 85.066, 279.099], abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_small_samples_give_their_own_exact_values_and_none_negative(sign):
    study = vendor({"demand": stats.uniform(25, 150)}, sign=sign)
    for seed in range(50):
        chosen = Settings(scenarios=20, sampler="mc", seed=seed)
        found = only(study, chosen).value
        wanted = by_hand(Instance(study, {}, chosen).sample().columns["demand"])
        wanted |= {name: sign * wanted[name] for name in ("rp", "ev", "eev", "ws")}
        assert found == pytest.approx(wanted, abs=1e-5)
        assert found["vss"] >= 0 and found["evpi"] >= 0
        assert sign * found["eev"] <= sign * found["rp"] <= sign * found["ws"]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 4), min_size=1, max_size=5), st.sampled_from([1e-4, 1, 1e5]))
def test_named_scenarios_are_averaged_in_their_models_at_any_scale(demands, unit):
    demands = [unit * demand for demand in demands]
    found = only(named(demands)).value
    assert found == pytest.approx(by_hand(demands), abs=1e-5 * max(unit, not any(demands)))
    assert found["vss"] >= 0 and found["evpi"] >= 0


def test_a_number_that_is_only_a_label_is_not_averaged():
    study = vendor({"day": [0, 1, 2]}, read=lambda s: [10, 20, 90][s["day"]])
    assert only(study).value == pytest.approx(by_hand([10, 20, 90]))


def test_a_factor_of_one_or_a_term_of_zero_does_not_prevent_the_average():
    def spoil(m, demand):
        m.stock.set_value(m.sold + (demand - 1) <= demand * m.order)

    # The mean demand is 2, which takes an order of 1.5.
    assert only(named([1, 3], more=spoil)).value["ev"] == pytest.approx(25 * 2 - 10 * 1.5)


def test_whole_numbers_and_bounds_carry_over_to_the_averaged_model():
    pytest.importorskip("highspy")

    def whole(m, demand):
        m.order.domain = pyo.NonNegativeIntegers
        m.order.setub(30)

    case = only(named([10.5, 20.2, 91], more=whole), Settings(solver="highs"))
    assert case.value["ev"] == pytest.approx(15 * 30)
    case = only(named([10.5, 20.2], more=whole), Settings(solver="highs"))
    assert case.value["ev"] == pytest.approx(15 * 15)


def test_a_nonlinear_model_of_one_shape_is_averaged():
    def curve(m, demand):
        m.goal.expr = demand * pyo.log(1 + m.order) - m.order - (m.sold - 1) ** 2

    assert only(named([2.0, 8.0], more=curve)).value["ev"] == pytest.approx(5 * np.log(5) - 4)


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        (lambda m, demand: demand > 15 and m.market.deactivate(), "different variables"),
        (lambda m, demand: demand > 15 and m.sold.setub(50), "'sold' has a limit"),
        (lambda m, d: d > 15 and m.goal.set_value(m.goal.expr - m.sold**2), "more than their"),
    ],
)
def test_models_that_cannot_be_averaged_say_why(more, reason):
    study = named([10, 20], more=lambda m, demand: (m.order.setub(99), more(m, demand)))
    result = value(study, Settings(), plan="mean")
    (case,) = result.cases
    assert [name for name, size in case.value.items() if size is None] == ["ev", "eev", "vss"]
    assert reason in case.notes[0] and "does not exist" in case.notes[1]
    assert "not available" in str(result) and "infeasible" not in str(result)


@pytest.mark.skipif(not find_spec("mpisppy"), reason="the mpi extra is not installed")
def test_the_farmer_of_mpi_sppy_has_the_textbook_values():
    module = Path(find_spec("mpisppy").origin).parent / "tests" / "examples" / "farmer.py"
    costs = {name: size if name in ("vss", "evpi") else -size for name, size in FARMER.items()}
    assert only(load(module), Settings(scenarios=3)).value == pytest.approx(costs, abs=0.005)


def test_a_mean_value_plan_with_no_recourse_is_infeasible():
    result = value(vendor({"demand": [10, 30]}, more=must_serve), Settings(), plan="mean")
    (case,) = result.cases
    assert case.value == pytest.approx(
        {"rp": 200, "ev": 300, "eev": None, "ws": 300, "vss": None, "evpi": 100}
    )
    assert case.absent == {"eev": "infeasible", "vss": "infinite", "intervals": "infeasible"}
    assert "demand=30" in case.notes[0]
    assert Result.from_dict(result.to_dict()).cases[0].absent == case.absent


def test_an_infeasible_model_has_no_values():
    case = only(vendor({"demand": [-10, 30]}))
    assert case.solver.status == "infeasible" and set(case.value.values()) == {None}


def test_a_false_optimum_is_never_hidden_by_a_zero():
    instance = Instance(vendor({"demand": [10, 20, 90]}), {}, Settings())
    problem, sample = instance.problem, instance.sample()
    right, false = problem.solve(sample), problem.solve_recourse(sample, {"order": 80})
    assert measure(instance, false).found == pytest.approx(by_hand([10, 20, 90]))
    better = replace(right, point=replace(right.point, objectives=right.point.objectives - 1))
    assert isinstance(best_known(problem, right, better), Failure)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_intervals_hold_a_plans_true_gap_and_objective(sign):
    study = vendor({"demand": stats.uniform(25, 150)}, sign=sign)
    case = only(study, Settings(scenarios=8), plan={"order": 85}, replications=8, confidence=0.999)
    (_, gap, zero, most), (_, _, low, high) = table(case, "intervals").rows
    assert zero == 0 and gap == pytest.approx(75, abs=1) and 75 < most < 77
    assert low < sign * 975 < high < low + 10


def test_a_plan_is_judged_exactly_on_data():
    for plan, gap in [("claim", 0), ("mean", 1150)]:
        case = only(load("farmer"), case="textbook", plan=plan, replications=2)
        assert table(case, "intervals").rows[0][1:] == pytest.approx([gap] * 3, abs=1e-3)


def test_a_plan_that_fails_on_fresh_scenarios_gets_no_interval():
    study = vendor({"demand": stats.uniform(25, 150)}, more=must_serve)
    case = only(study, Settings(scenarios=4), replications=2)
    assert case.absent["intervals"] == "infeasible" and "fresh sample" in case.notes[-1]


def test_errors_fall_with_the_sample_and_the_page_draws_them(tmp_path):
    result = value(
        load("newsvendor"), Settings(max_variables=3072), case="textbook", replications=0
    )
    errors = table(result.cases[0], "objective_error")
    assert errors.columns == ("scenarios", "midpoint", "mc", "lhs", "sobol")
    first, *_, last = errors.rows
    assert all(late < early / 2 for early, late in zip(first[1:], last[1:], strict=True))
    assert max(last[1], last[3], last[4]) < last[2] / 10
    result.save(tmp_path / "value.html")
    assert (tmp_path / "value.html").read_text("utf-8").count("<img") == 3


@pytest.mark.slow
def test_workers_change_no_number_and_the_seed_does():
    def intervals(**chosen):
        chosen = Settings(scenarios=8, **chosen)
        return table(only(load("newsvendor"), chosen, case="textbook", replications=4), "intervals")

    assert intervals() == intervals(jobs=2) != intervals(seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plan": "clam"}, "Did you mean 'claim'"),
        ({"plan": "claim"}, "no claim"),
        ({"plan": {"ordr": 1}}, "Did you mean 'order'"),
        ({"plan": {}}, "no value for 'order'"),
        ({"plan": {"order": "many"}}, "expected a number"),
        ({"replications": 1}, "replications is 1"),
        ({"batch": 0}, "batch is 0"),
        ({"confidence": 95}, "confidence is 95"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        only(vendor({"demand": [10, 30]}), **options)
