"""An `agree` says how many digits it confirms, and warns of a gap inside the tolerance."""

import pytest

import stochcheck
from support.shelf import one_variable
from support.textbook import check, claiming


def mean(slip):
    return one_variable(lambda m, s: (m.x - s["z"]) ** 2, 2 * (1 + slip), {"z": [1.0, 3.0]})


@pytest.mark.parametrize(("slip", "digits"), [(5e-4, 3), (-3e-6, 5), (2e-8, 7)])
def test_a_wrong_small_term_agrees_with_a_warning(slip, digits):
    result = stochcheck.check(mean(slip))
    (case,) = result.cases
    assert (case.verdict, case.digits, case.inexact) == ("agree", digits, True)
    assert f"to {digits} digits" in case.reason
    assert f"x is 2 and not {2 * (1 + slip):.10g}," in " ".join(str(result).split())


def test_an_exact_claim_gets_no_warning():
    case = check(mean(0))
    assert case.digits >= 12 and not case.inexact and not case.notes


def test_a_zero_for_a_token_bound_gets_none():
    study = one_variable(lambda m, s: (m.x + 1) ** 2, 0, bounds=(1e-8, None))
    case = check(study)
    assert (case.verdict, case.inexact) == ("agree", False)


def test_a_reason_has_the_digits_that_tell_the_two_apart():
    case = check(claiming(mean(0), objective=1 + 3e-9, x=2), rtol=1e-9)
    assert case.verdict == "disagree" and case.digits is None
    assert "is 1.000000003, but" in case.reason
