"""What only a real process shows: streams, signals, imports and the environment."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from contextlib import suppress

import pytest

from stochcheck import __version__
from support.program import COMMAND, stochcheck, write_study

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")

NOISE = """
import atexit, ctypes, os, sys
print("from Python")
print("from the first stream", file=sys.__stdout__)
os.system("echo from a child")
ctypes.CDLL(None).puts(b"from C")
atexit.register(print, "from an exit handler")
"""


def test_version():
    assert stochcheck("--version").stdout == f"stochcheck {__version__}\n"


@pytest.mark.parametrize(
    "line", ["--help", "check --help", "plan --theta 0.5", "plan farmer", "plan newsvendor"]
)
def test_help_and_plan_load_no_solver(line):
    done = stochcheck(*line.split(), environment={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {row.split("|")[-1].strip() for row in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in loaded
    assert not loaded & {"pyomo", "casadi", "pandas", "matplotlib"}
    assert "plan" in line or "numpy" not in loaded


@posix_only
def test_json_alone_is_on_standard_output(tmp_path):
    page = str(tmp_path / "page.html")
    done = stochcheck("check", write_study(tmp_path, NOISE), "--json", "-", "--html", page)
    assert json.loads(done.stdout)["verdict"] == "agree"
    assert done.stderr.count("from ") == 5


@pytest.mark.parametrize(("given", "seen"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_blas_gets_one_thread_unless_the_user_chose(tmp_path, monkeypatch, given, seen):
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    study = write_study(
        tmp_path, "import os, sys; sys.stderr.write(str(os.getenv('OPENBLAS_NUM_THREADS')))"
    )
    assert stochcheck("plan", study, environment=given).stderr.strip() == seen


def test_the_thread_limit_comes_before_numpy():
    probe = "import sys, stochcheck.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0


def test_a_terminal_without_greek_gets_escapes(tmp_path):
    narrow = {"PYTHONIOENCODING": "ascii"}
    assert stochcheck("plan", "--help", environment=narrow).returncode == 0
    done = stochcheck(
        "plan", write_study(tmp_path, "CASES['θ'] = CASES['base']"), environment=narrow
    )
    assert (done.returncode, r"\u03b8" in done.stdout) == (0, True)


@posix_only
def test_a_closed_pipe_changes_neither_the_exit_code_nor_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    study, out = write_study(tmp_path), tmp_path / "out.json"
    for arguments, code in [
        (["--help"], 0),
        (["plan", study, "--json", "-"], 0),
        (["check", study, "--set", "slip=0.1", "--json", str(out)], 1),
    ]:
        done = stochcheck(*arguments, stdout=writer)
        assert (done.returncode, done.stderr) == (code, "")
    assert stochcheck("plan", "gone.py", stderr=writer).returncode == 2
    os.close(writer)
    assert json.loads(out.read_text())["verdict"] == "disagree"


@posix_only
def test_progress_is_drawn_on_a_terminal_and_then_cleared():
    ours, theirs = os.openpty()
    done = stochcheck("plan", stderr=theirs)
    os.close(theirs)
    drawn = b""
    with suppress(OSError):  # how Linux says that the other end has gone
        while piece := os.read(ours, 4096):
            drawn += piece
    os.close(ours)
    assert b"2/3" in drawn and drawn.endswith(b"\r\x1b[K")
    assert "\x1b" not in done.stdout


def test_under_mpiexec_one_rank_speaks(tmp_path):
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
    if launcher is None:
        pytest.skip("the extra mpi is not installed")

    def launch(*arguments):
        line = [launcher, "-n", "2", *COMMAND, "check", write_study(tmp_path), *arguments]
        return subprocess.run(line, capture_output=True, text=True, timeout=300)

    wrong, refused = launch("--set", "slip=0.1", "--json", "-"), launch("--case", "none")
    assert (wrong.returncode, json.loads(wrong.stdout)["verdict"]) == (1, "disagree")
    assert (refused.returncode, refused.stderr.count("Error:")) == (2, 1)


WAITS = {
    "in a study": "import os, time; os.write(2, b'ready\\n'); time.sleep(100)",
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
    "in a solve": """
import casadi, os
make = casadi.nlpsol
def announced(*given):
    solver = make(*given)
    if solver.size1_in(0) > 20_000:
        os.write(2, b'ready\\n')
    return solver
casadi.nlpsol = announced
""",
}


@posix_only
@pytest.mark.parametrize("where", WAITS)
def test_ctrl_c_exits_130_cleanly(tmp_path, where):
    (tmp_path / "slow.py").write_text(WAITS["in a study"])
    out = tmp_path / "out.json"
    arguments = ["solve", write_study(tmp_path, WAITS[where]), "--scenarios", "40000"]
    arguments += ["--solver-option", "tol=1e-10"]  # so that IPOPT is given the whole sample
    with subprocess.Popen(
        [*COMMAND, *arguments, "--json", str(out)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline() == "ready\n"
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(signal.SIGINT)
            process.wait(60)
            errors = process.stderr.read().removeprefix("ready\n")
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, "Interrupted.\n")
    assert not out.exists()
