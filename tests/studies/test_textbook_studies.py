import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.compare import commands
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load


@pytest.mark.parametrize(
    ("target", "case", "decisions", "profit"),
    [
        ("newsvendor", "textbook", [105.357], 977.68),
        ("newsvendor", "salvage", [132.143], 1178.57),
        ("newsvendor", "closed", [0], 0),
        ("farmer", "textbook", [170, 80, 250], 108390),
        ("farmer", "uniform", [135.835, 85.066, 279.099], 111237.44),
    ],
)
def test_model_and_claim_both_reach_the_known_answer(target, case, decisions, profit):
    (found,) = commands.check(load(target), Settings(), case=case).cases
    assert found.verdict == "agree", found.reason
    for side, rtol in ((found.claim, 1e-5), (found.solver, 1e-3)):
        assert list(side.first_stage.values()) == pytest.approx(decisions, rel=rtol, abs=1e-6)
        assert side.objective == pytest.approx(profit, rel=rtol, abs=1e-6)


@settings(max_examples=12)
@given(st.fixed_dictionaries({n: st.floats(*r) for n, r in load("farmer").ranges.items()}))
def test_the_farmer_agrees_throughout_its_ranges(changes):
    result = commands.check(load("farmer"), Settings(), changes=changes)
    assert result.verdict == "agree", result.reason


@pytest.mark.parametrize(
    ("target", "changes", "message"),
    [
        ("newsvendor", {"high": 5}, "low is 25"),
        ("farmer", {"yields": "normal"}, "'three' or 'uniform'"),
        ("farmer", {"spread": 2}, "from 0 to 1"),
    ],
)
def test_impossible_parameters_are_refused(target, changes, message):
    with pytest.raises(InputError, match=message):
        commands.solve(load(target), Settings(), changes=changes)
