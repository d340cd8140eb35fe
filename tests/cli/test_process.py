"""What only a real process shows: streams, signals, imports and the environment."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from contextlib import suppress
from subprocess import PIPE

import pytest

from stochcheck import __version__
from support.program import COMMAND, stochcheck, write_study
from support.runs import TRACKING, write

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")

NOISE = """
import atexit, ctypes, os, sys
print("from Python")
print("from the first stream", file=sys.__stdout__)
os.system("echo from a child")
ctypes.CDLL(None).puts(b"from C")
atexit.register(print, "from an exit handler")
"""


def write_claim(folder, addition=""):
    """Write a study that is enough for `plan`, and loads no library."""
    claim = "def model(p): ...\ndef claim(p): return {'first_stage': {'x': 1}}\n"
    return str(write(folder, claim + addition))


def test_version():
    assert stochcheck("--version").stdout == f"stochcheck {__version__}\n"


def test_help_and_plan_load_no_solver_and_nothing_that_draws():
    probe = """
import sys
from stochcheck.cli.main import run
assert "numpy" not in sys.modules, "the limit on threads must come first"
for line in ["--help", "check --help", "plan --theta 0.5", "plan farmer", "plan newsvendor"]:
    assert run(line.split()) == 0
    assert not sys.modules.keys() & {"pyomo", "casadi", "pandas", "matplotlib"}, line
    assert "plan" in line or "numpy" not in sys.modules, line
"""
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@posix_only
def test_json_alone_is_on_standard_output(tmp_path):
    study = str(write(tmp_path, TRACKING + NOISE))
    done = stochcheck("check", study, "--json", "-", "--html", str(tmp_path / "page.html"))
    assert json.loads(done.stdout)["verdict"] == "agree"
    assert done.stderr.count("from ") == 5


@pytest.mark.parametrize(("given", "seen"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_blas_gets_one_thread_unless_the_user_chose(tmp_path, monkeypatch, given, seen):
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    study = write_claim(
        tmp_path, "import os, sys; sys.stderr.write(str(os.getenv('OPENBLAS_NUM_THREADS')))"
    )
    assert stochcheck("plan", study, environment=given).stderr.strip() == seen


def test_a_terminal_without_greek_gets_escapes(tmp_path):
    narrow = {"PYTHONIOENCODING": "ascii"}
    assert stochcheck("plan", "--help", environment=narrow).returncode == 0
    done = stochcheck("plan", write_claim(tmp_path, "CASES = {'θ': {}}"), environment=narrow)
    assert (done.returncode, r"\u03b8" in done.stdout) == (0, True)


@posix_only
def test_a_closed_pipe_changes_neither_the_exit_code_nor_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    wrong = write(tmp_path, TRACKING.replace('p["a"] + p["b"]', "9"), "wrong.py")
    out = tmp_path / "out.json"
    for arguments, code in [
        (["--help"], 0),
        (["plan", write_claim(tmp_path), "--json", "-"], 0),
        (["check", str(wrong), "--json", str(out)], 1),
    ]:
        done = stochcheck(*arguments, stdout=writer)
        assert (done.returncode, done.stderr) == (code, "")
    assert stochcheck("plan", "gone.py", stderr=writer).returncode == 2
    os.close(writer)
    assert json.loads(out.read_text())["verdict"] == "disagree"


@posix_only
def test_progress_moves_during_one_long_step_and_is_then_cleared(tmp_path):
    study = write_study(tmp_path, "import sys; sys.stdin.read()")
    ours, theirs = os.openpty()
    command = [*COMMAND, "solve", study, "--rtol", "0.002", "--sampler", "midpoint"]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=theirs) as process:
        os.close(theirs)
        drawn = b""
        with suppress(OSError):  # how Linux says that the other end has gone
            while piece := os.read(ours, 4096):
                drawn += piece
                if len(set(re.findall(rb"\d+ s ", drawn))) > 1:
                    process.stdin.close()  # the study has waited until the clock moved
        os.close(ours)
        assert b"\x1b" not in process.stdout.read()
    assert re.search(rb"  200 scenarios .*  [\d,]+ scenarios, error so far \d", drawn)
    assert drawn.endswith(b"\r\x1b[K")


@pytest.mark.slow
def test_under_mpiexec_one_rank_speaks(tmp_path):
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
    if launcher is None:
        pytest.skip("the extra mpi is not installed")

    def launch(*arguments):
        line = [launcher, "-n", "2", *COMMAND, *arguments]
        return subprocess.run(line, capture_output=True, text=True, timeout=300)

    study = write(tmp_path, TRACKING.replace('p["a"] + p["b"]', "9"), "wrong.py")
    wrong, refused = launch("check", study, "--json", "-"), launch("check", "--jobs", "0")
    assert (wrong.returncode, json.loads(wrong.stdout)["verdict"]) == (1, "disagree")
    assert (refused.returncode, refused.stderr.count("Error:")) == (2, 1)


# Each says when it is ready, and then waits for ever, so the signal cannot come too late.
WAITS = {
    "in a study": "import os, time; os.write(2, b'ready\\n'); time.sleep(1e6)",
    "in an import": "import sys, os; sys.path.append(os.path.dirname(__file__)); import slow",
    "when it is swallowed": """
import os, time
while True:
    try:
        os.write(2, b'ready\\n'); time.sleep(100)
    except BaseException:
        pass
""",
    "in compiled code": """
import hashlib, os
os.write(2, b'ready\\n')
hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)
""",
    "in a solve": TRACKING
    + """
import os
from stochcheck.cli import interrupts
from stochcheck.solvers.backends import ipopt
class Endless(ipopt.Call):
    def _results(self, arguments):
        results = super()._results(arguments)
        if self._function.name() == 'nlp':
            os.write(2, b'ready\\n')
            while not interrupts.happened():
                super()._results(arguments)
        return results
ipopt.Call = Endless
""",
}


def interrupted(folder, *arguments):
    """Press Ctrl-C once the program is ready, and return its exit code and both streams."""
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=PIPE,
        stderr=PIPE,
        text=True,
        env=os.environ | {"XDG_CACHE_HOME": str(folder / "cache")},
        start_new_session=True,
        # A run in the background ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline() == "ready\n"
            os.killpg(process.pid, signal.SIGINT)
            errors, printed = process.stderr.read(), process.stdout.read()
            return process.wait(), printed, errors.replace("ready\n", "")
        finally:
            process.kill()


@posix_only
@pytest.mark.parametrize("where", WAITS)
def test_ctrl_c_exits_130_cleanly(tmp_path, where):
    write(tmp_path, WAITS["in a study"], "slow.py")
    out = tmp_path / "out.json"
    arguments = ["solve", write(tmp_path, WAITS[where]), "--solver", "embedded", "--json", out]
    assert interrupted(tmp_path, *arguments) == (130, "", "Interrupted.\n")
    assert not out.exists()


# It is stopped as in an import, or at a second Ctrl-C, with no time to clear its workers away.
STOPPED_OUTRIGHT = """
import os, time
from stochcheck.cli import interrupts
from stochcheck.compare.explore.sweep import Finished
interrupts._is_importing = lambda frame: True
add = Finished.add
def add_and_wait(self, index, case):
    add(self, index, case)
    if len(self.result().cases) == 2:
        os.write(2, b'ready\\n')
        while True:
            time.sleep(1)
Finished.add = add_and_wait
"""


@posix_only
def test_a_sweep_stopped_outright_shows_its_points_and_leaves_no_warning(tmp_path):
    study = write(tmp_path, TRACKING + STOPPED_OUTRIGHT)
    code, printed, errors = interrupted(tmp_path, "sweep", study, "--vary", "a=1:9:9", "--jobs", 2)
    assert (code, errors) == (130, "Interrupted.\n")
    assert "stopped after 2 of 9 points: 2 agree" in printed and printed.endswith("--resume\n")
