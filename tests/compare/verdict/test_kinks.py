"""`minimum`, `maximum` and `abs`, facing either way."""

import json
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stochcheck
from generator.kinked import AS_IN_PAPERS
from generator.studies import generate
from stochcheck import InputError, Study, maximum, minimum
from stochcheck.compare.instance import Instance
from stochcheck.compare.settings import Settings
from support.runs import write
from support.textbook import check
from support.written import built, claimed, convicted, uniform, vendor


def binaries(study):
    instance = Instance(study, study.cases["base"], Settings())
    return int(instance.problem.program(instance.sample()).integers.sum())


def test_on_numbers_they_are_numpys():
    assert (minimum(3, 1, 2), maximum(3, 1, 4.5)) == (1, 4.5)
    assert minimum(np.array([1, 5]), 3).tolist() == [1, 3]
    assert np.isnan(maximum(1, np.nan))
    with pytest.raises(TypeError, match="two or more"):
        minimum([1, 2])


@pytest.mark.parametrize(
    "revenue",
    [
        lambda q, d: 10 * minimum(q, d) + 2 * maximum(q - d, 0),
        lambda q, d: (sold := minimum(d, q)) * 10 + 2 * (q - sold),
        lambda q, d: 10 * d - 10 * maximum(0, d - q) + (abs(2 * d - 2 * q) / 2 + q - d),
        lambda q, d: 10 * q - 8 * maximum(q - d, 0, (q - d) / 2),
    ],
)
def test_kinks_that_are_concave_together_need_no_binary(revenue):
    model = built(pyo.maximize, q=(0, None))(lambda m, p, s: revenue(m.q, s["d"]) - 5 * m.q)
    study = vendor(model=model)
    # The fractile is 5/8, and the mean revenue at 100 is (600 + 840 + 1000 + 1000)/4.
    case = check(claimed(study, first_stage={"q": 100}, objective=360))
    assert (case.verdict, case.solver.optimum, binaries(study)) == ("agree", "global", 0)


def test_added_variables_appear_in_no_result(tmp_path):
    study = claimed(vendor(), first_stage={"q": 90})
    case = convicted(study, tmp_path)
    assert list(case.witness.point) == list(case.solver.first_stage) == ["q"]
    assert "\\n" not in json.dumps(stochcheck.value(study, replications=0).to_dict())


def test_a_kink_in_an_equation_is_solved_through_its_epigraph():
    @built(pyo.maximize, q=(0, None), sold=(None, None))
    def model(m, p, s):
        m.sales = pyo.Constraint(expr=m.sold == minimum(m.q, s["d"]))
        return 10 * m.sold - 4 * m.q

    case = check(claimed(vendor(uniform(), model=model), first_stage={"q": 120}), rtol=0.02)
    assert (case.verdict, case.solver.optimum) == ("agree", "global")


def test_the_lower_of_two_peaks_is_convicted(tmp_path):
    @built(pyo.maximize, x=(0, 40))
    def model(m, p, s):
        return maximum(6 * m.x, 18 * m.x - 110) - m.x**2 / 2

    study = Study(model=model)
    assert check(claimed(study, first_stage={"x": 18}, objective=52)).verdict == "agree"
    assert convicted(claimed(study, first_stage={"x": 6}), tmp_path).solver.optimum == "global"


def test_many_kinks_that_face_the_wrong_way_give_a_local_optimum():
    """Lloyd's quantiser: two levels for a uniform signal stand at its quartiles."""

    @built(low=(0, 0.5), high=(0.5, 1))
    def model(m, p, s):
        return minimum((s["z"] - m.low) ** 2, (s["z"] - m.high) ** 2)

    study = Study(
        first_stage=["low", "high"], uncertainty=lambda p: {"z": stats.uniform()}, model=model
    )
    (case,) = stochcheck.solve(study, scenarios=100).cases
    assert case.solver.first_stage == pytest.approx({"low": 0.25, "high": 0.75}, abs=0.006)
    assert case.solver.optimum == "local"


TERMS = st.tuples(
    st.sampled_from([minimum, maximum, lambda a, b: abs(a - b)]), *[st.integers(-3, 3)] * 4
)


@settings(max_examples=15)
@given(st.lists(TERMS, min_size=1, max_size=3), st.booleans())
def test_any_sum_of_kinks_has_the_optimum_that_a_grid_finds(terms, is_nested):
    def cost(x, z):
        total = 0 * x + x / 7
        for kink, weight, slope, other, shift in terms:
            inner = slope * x + (total if is_nested else 0)
            total = total + weight * kink(inner, other * x + shift * z)
        return total

    model = built(x=(-4, 4))(lambda m, p, s: cost(m.x, s["z"]))
    study = Study(first_stage=["x"], uncertainty=lambda p: {"z": [1.0, 2.0]}, model=model)
    solver, grid = stochcheck.solve(study).cases[0].solver, np.linspace(-4, 4, 20_001)
    found = solver.first_stage["x"]
    assert solver.objective == pytest.approx((cost(found, 1) + cost(found, 2)) / 2, abs=1e-9)
    assert solver.objective <= ((cost(grid, 1) + cost(grid, 2)) / 2).min() + 1e-9


# Among them a slack whose tiny unit hid it from SCIP (13), and duals so large that all tied (217).
@pytest.mark.parametrize(
    "seed",
    [0, 1, 2, 5, 6, 7, 9, 10, 13, 15, 25, 99, 185, pytest.param(217, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_generated_study_with_kinks_or_a_partial_claim_gets_its_verdict(seed):
    made = generate(seed, AS_IN_PAPERS, in_part=True)
    case = check(made.study)
    assert case.verdict == made.verdict, case.reason
    assert made.is_optimum(case.solver.first_stage)


@pytest.mark.parametrize(
    ("written", "advice"),
    [
        ("min(m.q, 3)", "sold = minimum(m.q, 3)"),
        ("np.maximum(m.q, 3)", "sold = maximum(m.q, 3)"),
        ("max([m.q, 3])", "sold = maximum(m.q, 3)"),
        ("m.q if m.q < 3 else 3", "sold = minimum(m.q, 3)"),
        ("3 if m.q <= 3 else m.q", "sold = maximum(3, m.q)"),
        ("1 if m.q > 3 else 0", "maximum(x - d, 0)"),
    ],
)
def test_pythons_own_comparison_gets_the_line_to_write(tmp_path, written, advice):
    lines = ["import numpy as np, pyomo.environ as pyo", "def model(p):"]
    lines += ["    m = pyo.ConcreteModel()", "    m.q = pyo.Var()", f"    sold = {written}"]
    with pytest.raises(InputError, match="line 5") as raised:
        stochcheck.solve(write(tmp_path, "\n".join(lines)))
    assert str(raised.value).endswith(advice)


def test_other_commands_take_kinks():
    study = replace(vendor(), claim=None)
    measures = stochcheck.value(study, replications=0).cases[0].value
    assert (measures["rp"], measures["ws"]) == pytest.approx((425, 570))
    assert stochcheck.solve(study, method="ph").cases[0].solver.objective == pytest.approx(
        425, 1e-3
    )
    averse = stochcheck.solve(study, cvar=0.75, cvar_weights=[1]).cases[0].solver
    assert averse.first_stage == pytest.approx({"q": 50})
