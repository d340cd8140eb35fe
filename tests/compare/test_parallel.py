import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import threadpoolctl

from stochcheck.compare import commands
from stochcheck.compare.explore.sweep import sweep
from stochcheck.compare.run import workers as parallel
from stochcheck.compare.run.workers import Workers
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.core.processes.pool import Died
from stochcheck.core.threads import load_casadi_blas
from stochcheck.studies.targets import load
from support.runs import STOCHCHECK, TRACKING, on_ranks, wait_until, write

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


@pytest.fixture(params=["forked", pytest.param("fresh", marks=pytest.mark.slow)])
def either_start(request, monkeypatch):
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("workers are forked on Linux only")
    monkeypatch.setattr(parallel, "can_fork", lambda: request.param == "forked")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def children():
    """The processes that this one has started and not yet waited for, as Linux lists them."""
    numbers = (folder.name for folder in Path("/proc").glob("[0-9]*"))
    return {number for number in numbers if state(number)[1] == str(os.getpid())}


def state(pid):
    """A process's state and its parent. One that is gone counts as a zombie."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return "Z", None


def in_model(line):
    return TRACKING.replace("    m = pyo.C", f"    {line}\n    m = pyo.C")


def test_a_task_that_kills_its_worker_costs_only_itself(either_start):
    seen, before = [], children()
    with Workers(lambda n: os._exit(1) if n == 3 else n * n, 2) as workers:
        outcomes = workers.map(range(6), lambda index, _: seen.append(index))
        assert workers.map([7]) == [49]
    assert outcomes == [0, 1, 4, Died(1), 16, 25]
    assert sorted(seen) == list(range(6))
    assert children() <= before


def test_a_worker_that_is_killed_once_costs_nothing(tmp_path):
    def work(number):
        if number == 1 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number

    with Workers(work, 2) as workers:
        assert workers.map(range(4)) == [0, 1, 2, 3]


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_blas_has_one_thread(either_start, monkeypatch, jobs):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def threads(_):
        load_casadi_blas()
        return {pool["prefix"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    with threadpoolctl.threadpool_limits(2), Workers(threads, jobs) as workers:
        (found,) = workers.map([0])
    assert set(found.values()) == {1}
    assert "libcasadi-tp-openblas" in found or sys.platform != "linux"


def test_workers_give_the_same_numbers(either_start):
    study, vary = load("newsvendor"), {"cost": [5, 15, 30]}
    serial, shared = (sweep(study, Settings(jobs=jobs), vary) for jobs in (1, 2))
    assert (shared.cases, shared.borders) == (serial.cases, serial.borders)


def test_a_crash_is_one_inconclusive_case(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "can_fork", lambda: sys.platform == "linux")
    line = "if p['a'] == 3: import os; os._exit(9)"
    study = load(write(tmp_path, in_model(line)))
    result = sweep(study, Settings(jobs=2), {"a": [1, 2, 3, 4]})
    assert [case.verdict for case in result.cases] == ["agree", "agree", "inconclusive", "agree"]
    assert "worker process died" in result.reason
    assert (result.cases[2].regime, result.cases[2].solver.status) == ("far", "error")


def test_the_model_never_runs_beside_the_workers(tmp_path):
    """A model that crashes now and then must not take the whole sweep with it."""
    line = f"import os; os.getpid() == {os.getpid()} and open({str(tmp_path / 'ran')!r}, 'w')"
    assert sweep(load(write(tmp_path, in_model(line))), Settings(jobs=2), {"a": [1, 2]}).cases
    assert not (tmp_path / "ran").exists()


def test_bad_input_in_a_worker_is_still_bad_input(tmp_path, either_start):
    study = load(write(tmp_path, in_model("1 / (p['a'] - 3)")))
    before = children()
    with pytest.raises(InputError, match="line 11"):
        commands.check(study, Settings(jobs=2))
    assert children() <= before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.parametrize(
    ("option", "count"),
    [("--jobs=2", 2), pytest.param("--time-limit=500", 1, marks=pytest.mark.slow)],
)
def test_no_worker_outlives_the_program(tmp_path, number, code, option, count):
    line = "import os, time; open(f'{os.getpid()}.pid', 'w').close(); time.sleep(600)"
    command = [*STOCHCHECK, "check", write(tmp_path, in_model(line)), option]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as program:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == count)
        finally:
            program.send_signal(number)
        assert "Traceback" not in program.communicate(timeout=60)[1]
    assert program.returncode == code
    wait_until(lambda: all(state(file.stem)[0] == "Z" for file in tmp_path.glob("*.pid")), 30)


@pytest.mark.parametrize("words", [("hunt", "--budget", "9")])
@pytest.mark.slow
def test_ranks_share_the_points_and_the_root_alone_reports(tmp_path, words):
    line = f"import os; open({str(tmp_path)!r} + '/rank' + os.getenv('PMI_RANK', ''), 'w').close()"
    command = [*STOCHCHECK, *words, write(tmp_path, in_model(line)), "--json", "-"]
    spread = on_ranks(3, *command)
    assert spread.returncode == 0, spread.stderr
    assert {"rank1", "rank2"} <= {file.name for file in tmp_path.iterdir()}
    assert (
        json.loads(spread.stdout)["cases"] == json.loads(subprocess.check_output(command))["cases"]
    )


@pytest.mark.slow
def test_bad_input_on_a_rank_ends_the_run_with_one_message(tmp_path):
    path = write(tmp_path, in_model("1 / (p['a'] - 3)"))
    run = on_ranks(3, *STOCHCHECK, "sweep", path, "--vary", "a=1:4:4")
    assert (run.returncode, run.stderr.count("ZeroDivisionError")) == (2, 1)


def test_a_launcher_without_mpi4py_names_the_extra(monkeypatch):
    monkeypatch.setenv("PMI_RANK", "0")
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(InputError, match=r"\.\[mpi\]"), Workers(abs, 1) as workers:
        workers.map([1])
