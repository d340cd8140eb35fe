"""The time limit ends a command with what it has."""

import json
import os
import signal
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Status
from stochcheck.cli.running import exit_code
from stochcheck.compare.checking import check as checking
from stochcheck.compare.explore.sweep import sweep
from stochcheck.compare.settings import Settings
from stochcheck.compare.usercode import blame
from stochcheck.core import deadline
from stochcheck.core.processes import apart
from stochcheck.solvers.backends import ipopt
from support.program import stochcheck as program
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
    monkeypatch.setattr(apart, "can_fork", lambda _: False)  # a copy would have its own clock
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

    def jump(done, *_):
        clock.now += 1e9 * (done == 2)

    with deadline.within(1e9):
        cut = sweep(study, Settings(), vary, progress=jump)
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


# Each never ends, so these tests do not depend on the speed of the machine.
ENDLESS = {
    "loop": "while True: pass",
    "sleep": "time.sleep(1e6)",
    "catching": "while True:\n    with suppress(Exception): time.sleep(1)",
    "catching all": "while True:\n    with suppress(BaseException): time.sleep(1)",
    "compiled": "sum(range(10**15))",
}
needs_alarm = pytest.mark.skipif(os.name != "posix", reason="needs SIGALRM")
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks")


def hanging(how, place):
    """Return a study that hangs as it is loaded, or in one function of its second case."""
    text = f"""{TRACKING}
import time
from contextlib import suppress
def recourse(p, first_stage, scenario):
    return {{"miss": first_stage["x"] - p["a"] - scenario["shift"]}}
def hang():
    exec({ENDLESS[how]!r})
def hanging(function):
    return lambda p, *rest: hang() if p["a"] == 3 else function(p, *rest)
"""
    return text + ("hang()" if place == "import" else f"{place} = hanging({place})")


@needs_alarm
@pytest.mark.parametrize(
    ("how", "place"),
    [("loop", "model"), ("sleep", "claim"), ("catching", "recourse"), ("sleep", "uncertainty")],
)
def test_a_users_function_is_interrupted(how, place, tmp_path, monkeypatch):
    monkeypatch.setattr(apart, "can_fork", lambda _: False)
    path = write(tmp_path, hanging(how, place))
    (case,) = stochcheck.check(path, case="other", time_limit=0.5).cases
    assert (case.verdict, case.solver.status) == ("inconclusive", Status.LIMIT)
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


@needs_alarm
def test_what_a_function_returns_after_swallowing_the_interrupt_is_not_judged():
    def claim(p):
        try:
            time.sleep(1e6)
        except BaseException:
            return {"first_stage": {"order": -1}}

    with deadline.within(0.01), pytest.raises(deadline.OutOfTimeError), blame("claim"):
        claim({})


@needs_alarm
@pytest.mark.parametrize("command", ["check", "solve", "plan", "sweep", "hunt", "value"])
def test_a_study_that_never_loads_has_a_result_in_every_format(command, tmp_path):
    own = {"vary": {"a": [1, 2]}} if command == "sweep" else {}
    path = write(tmp_path, hanging("catching", "import"))
    result = getattr(stochcheck, command)(path, time_limit=0.01, **own)
    assert exit_code(result) == 3 and "time limit" in str(result)
    for extension in ("json", "html", "xml", "csv"):
        result.save(tmp_path / f"result.{extension}")
    assert "<error" in (tmp_path / "result.xml").read_text()
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stochcheck.Result.from_dict(stored).command == command


@needs_fork
@pytest.mark.slow
def test_a_case_that_is_ended_in_compiled_code_keeps_its_last_verdict(monkeypatch):
    study, sample = vendor(stats.expon(10, 50)), checking.Sample

    def only_the_first(instance, count=None):
        return sample(instance) if count is None else sum(range(10**15))

    assert stochcheck.check(study).verdict == "agree"
    monkeypatch.setattr(checking, "Sample", only_the_first)
    monkeypatch.setattr(apart, "can_fork", lambda _: True)
    (case,) = stochcheck.check(study, time_limit=8).cases
    assert case.solver.status == Status.OPTIMAL and case.gaps


@needs_fork
@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "how", "place", "finished"),
    [
        ("check", "compiled", "model", 1),
        ("check --jobs 2", "catching all", "claim", 1),
        ("sweep --vary a=1,3,5", "compiled", "claim", 1),
        ("value --replications 0", "compiled", "uncertainty", 1),
        ("plan", "catching all", "claim", 1),
        ("check", "catching all", "import", 0),
    ],
)
def test_the_program_gives_what_had_finished(words, how, place, finished, tmp_path):
    path, cache = write(tmp_path, hanging(how, place)), {"XDG_CACHE_HOME": str(tmp_path)}
    done = program(*words.split(), path, "--time-limit", "12", "--json", "-", environment=cache)
    assert (done.returncode, done.stderr) == (3, "")
    cases = json.loads(done.stdout)["cases"]
    stopped = [(case.get("solver") or {}).get("status") == "limit" for case in cases]
    assert stopped == [False] * finished + [True] * (len(cases) - finished) and stopped[-1]
