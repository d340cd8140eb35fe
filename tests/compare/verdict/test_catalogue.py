"""The check can fail, and does so for the right reason."""

import pytest

import stochcheck
from support.instances import REGIMES, random_study
from support.mistakes import catalogue

# Five users and every third mistake keep this quick; benchmarks/catalogue.py runs them all.
MISTAKES, CORRECT = catalogue(step=20)


@pytest.mark.slow
@pytest.mark.parametrize("entry", MISTAKES[::3], ids=str)
def test_a_planted_mistake_is_caught(entry):
    (case,) = stochcheck.check(entry.study, case=entry.case, proof_effort=0).cases
    assert case.verdict == "disagree"
    assert entry.evidence in case.reason
    assert case.reproduce.startswith(f"stochcheck check {entry.study.target}")


@pytest.mark.parametrize("entry", CORRECT[::2], ids=str)
def test_a_correct_claim_agrees(entry):
    (case,) = stochcheck.assert_agrees(entry.study, case=entry.case).cases
    assert not case.tie


@pytest.mark.parametrize("seed", range(18, 21))
@pytest.mark.slow
def test_a_random_instance_agrees(seed):
    (case,) = stochcheck.assert_agrees(random_study(seed)).cases
    assert case.regime == REGIMES[seed % 3]


@pytest.mark.parametrize("name", ["−2ε"])
@pytest.mark.slow
def test_a_claim_far_from_the_optimum_is_caught_with_all_hundred_users(name):
    (entry,) = (entry for entry in catalogue()[0] if entry.name == name)
    assert stochcheck.check(entry.study, case=entry.case).verdict == "disagree"
