"""The time limit ends a command with what it has. The clock here is the test's own."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Status
from stochcheck.compare.explore.sweep import sweep
from stochcheck.compare.settings import Settings
from stochcheck.core import deadline
from stochcheck.solvers.backends import ipopt
from support.runs import TRACKING, write
from support.shelf import vendor


@pytest.fixture
def clock(monkeypatch):
    """Each reading of the time takes a second."""
    ticks = SimpleNamespace(now=0)

    def read():
        ticks.now += 1
        return ticks.now

    monkeypatch.setattr(deadline, "time", SimpleNamespace(time=read))
    return ticks


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agree"), (1.01, "disagree")])
def test_wherever_it_strikes_no_verdict_flips_and_the_work_stops(clock, factor, verdict):
    study, found = vendor(stats.expon(10, 50), factor=factor), []
    assert stochcheck.check(study, time_limit=1e9).verdict == verdict
    needed = clock.now
    for share in (0.001, 0.1, 0.3, 0.5, 0.7, 0.9):
        clock.now = 0
        (case,) = stochcheck.check(study, time_limit=share * needed).cases
        assert case.verdict == verdict or case.reason.endswith(deadline.MESSAGE)
        assert clock.now < share * needed + 100
        found.append(case)
    assert (found[0].verdict, found[0].solver.status) == ("inconclusive", Status.LIMIT)


@pytest.mark.parametrize(
    ("command", "own"),
    [
        (stochcheck.solve, {}),
        (stochcheck.solve, {"cvar": 0.9}),
        (stochcheck.solve, {"method": "ph"}),
        (stochcheck.value, {}),
        (stochcheck.check, {"jobs": 2}),
        (stochcheck.hunt, {}),
        (stochcheck.sweep, {"vary": {"cost": [5, 10]}}),
    ],
)
def test_every_command_ends_with_the_status_limit(command, own, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    result = command(replace(vendor(), ranges={"cost": (1, 20)}), time_limit=1e-9, **own)
    assert {case.solver.status for case in result.cases} == {Status.LIMIT}
    assert result.verdict in (None, "inconclusive")
    assert "time limit" in str(result)


def test_a_sweep_that_was_cut_short_can_be_resumed(clock, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    study, vary = stochcheck.load(write(tmp_path, TRACKING)), {"a": [1, 2, 3, 4]}
    stochcheck.sweep(study, vary=vary, time_limit=1e9)
    cut = stochcheck.sweep(study, vary=vary, time_limit=0.6 * clock.now)
    assert [case.verdict for case in cut.cases] == ["agree"] * 2 + ["inconclusive"] * 2
    again = sweep(study, Settings(), vary, resume=True)
    assert (again.verdict, again.reason.endswith("sweep: 2.")) == ("agree", True)


def test_a_solvers_own_time_limit_is_not_multiplied_by_retries(monkeypatch):
    runs, run = [], ipopt.run
    monkeypatch.setattr(ipopt, "run", lambda *given: runs.append(1) or run(*given))
    (case,) = stochcheck.solve(vendor(), solver_options={"max_wall_time": 1e-9}).cases
    assert (case.solver.status, len(runs)) == (Status.LIMIT, 1)


@pytest.mark.parametrize("option", [{"time_limit": 0}, {"time_limit": "1"}, {"proof_effort": -1}])
def test_a_limit_out_of_range_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        stochcheck.check(vendor(), **option)
