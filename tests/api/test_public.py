import pytest

import stochcheck
from support.shelf import vendor

RELEASED = """Case Condition InputError Result Scenarios Status Study Table Verdict assert_agrees
check extensive_form hunt load plan solve sweep value""".split()  # noqa: SIM905


def test_every_released_name_is_there():
    assert [name for name in RELEASED if not hasattr(stochcheck, name)] == []
    assert {*RELEASED, "Moments", "maximum", "minimum", "verify", "derive"} == set(
        stochcheck.__all__
    )


def test_the_assertion_fails_with_the_evidence():
    with pytest.raises(AssertionError, match=r"base: disagree.*order = 138 and the solver 115"):
        stochcheck.assert_agrees(vendor(factor=1.2))


def test_an_inconclusive_check_fails_the_assertion_too():
    with pytest.raises(AssertionError, match=r"(?s)inconclusive.*stochcheck check newsvendor"):
        stochcheck.assert_agrees("newsvendor", scenarios=5, sampler="mc")


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean 'scenarios'"):
        stochcheck.check(scenario=5)


def test_solve_refines_and_plan_gives_a_frame():
    (solved,) = stochcheck.solve("newsvendor", case="textbook").cases
    assert solved.solver.first_stage["order"] == pytest.approx(105.357, rel=1e-3)
    (planned,) = stochcheck.plan("newsvendor", case="textbook", at={"demand": 40}).cases
    assert planned.frame["leftover"] == pytest.approx(65.357, abs=1e-3)
