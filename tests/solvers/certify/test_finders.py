"""The finders, on problems with known optima and with no solver."""

import numpy as np
import pytest

from stochcheck.kernel.limits import UnprovedError
from stochcheck.solvers.certify.cases import Finder
from support.certificates import POSITIVE, at_work, case, is_proved, model, outcome, real
from support.proofs import SHELF, TIES, Known, with_proof

#: A search for what is not there runs through its whole budget.
EVERY = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in ("growth", "prices", "rationed")))
    for name in SHELF
]


def is_found(known, verdict, first_stage=None, **claimed):
    try:
        return is_proved(with_proof(known, verdict, first_stage, **claimed))
    except UnprovedError:
        return False


def moved(values, factor):
    name = next(iter(values))
    return values | {name: values[name] * factor}


@pytest.mark.parametrize("name", SHELF)
def test_a_right_claim_is_proved_and_encloses_the_known_optimum(name):
    known = SHELF[name]
    proved = outcome(with_proof(known, "agree", objective=known.objective, duals=known.duals))
    low, high = map(real, proved.optimum)
    assert low - 1e-12 <= known.objective <= high + 1e-12


@pytest.mark.parametrize("name", [each for each in EVERY if each.values[0] not in TIES])
def test_a_decision_just_beyond_its_tolerance_is_refuted_and_never_confirmed(name):
    known = SHELF[name]
    wrong = moved(known.first_stage, 1.0015)
    assert is_found(known, "disagree", wrong)
    assert not is_found(known, "agree", wrong)


@pytest.mark.parametrize("name", EVERY)
def test_a_decision_just_within_its_tolerance_is_confirmed_and_never_refuted(name):
    known = SHELF[name]
    near = moved(known.first_stage, 1.0005)
    assert is_found(known, "agree", near)
    assert not is_found(known, "disagree", near)


@pytest.mark.parametrize("factor", [0.998, 1.002])
@pytest.mark.parametrize("name", ["vertex", "channels", "knapsack", "exponential"])
def test_a_wrong_objective_is_refuted(name, factor):
    known = SHELF[name]
    assert is_found(known, "disagree", objective=known.objective * factor)
    assert not is_found(known, "agree", objective=known.objective * factor)


@pytest.mark.parametrize("name", ["channels", "disc", "average"])
def test_a_wrong_dual_is_refuted(name):
    known = SHELF[name]
    assert is_found(known, "disagree", duals=moved(known.duals, 1.002))
    assert not is_found(known, "agree", duals=moved(known.duals, 1.002))


def test_duals_that_are_each_valid_must_hold_together():
    """At this vertex hours + 3·wood = 2, so each alone may be as claimed."""
    known = SHELF["vertex"]
    assert is_found(known, "agree", duals={"hours": 2})
    assert is_found(known, "agree", duals={"wood": 0.5})
    assert not is_found(known, "agree", duals={"hours": 2, "wood": 0.5})


def test_the_shallower_well_is_refuted():
    other = float(max(np.roots([4, 0, -4, 0.5]).real))
    assert is_found(SHELF["wells"], "disagree", {"x": other})
    fooled = SHELF["wells"]._replace(first_stage={"x": other})
    assert not is_found(fooled, "agree")


def test_a_whole_number_has_no_tolerance():
    known = Known(
        model("abs(x - 5000.2)", {"x": POSITIVE}, discrete=[[0, ["lattice", 0, 1]]]), {"x": 5000}, 0
    )
    assert is_found(known, "disagree", {"x": 5001})
    assert is_found(known, "agree", {"x": 5001.5})


def test_an_infeasible_model_has_no_optimum():
    rows = {"least": (3, "x + y", None), "most": (None, "x + 2*y", 2)}
    statement = case(model("x", {"x": POSITIVE, "y": POSITIVE}, rows), "disagree", objective=3)
    with at_work():
        proof = Finder(statement, print).finite([np.ones((1, 2))], is_feasible=False)
    assert "no feasible point" in outcome(statement | {"proof": proof}).fault


def test_an_unbounded_model_has_a_ray():
    given = model("x - y", {"x": (1, 2), "y": POSITIVE}, {"above": (0, "y - x", None)})
    found = with_proof(Known(given, {"x": 1, "y": 1}, 0), "disagree", {"x": 1})
    assert outcome(found).fault == "the model is unbounded"
