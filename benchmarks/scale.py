"""Large samples, side by side: `python benchmarks/scale.py [PYTHON]`.

PYTHON is that of an environment with another release. Each run has a process of its own, and the
faster of two counts. Solves are timed after their imports, and checks as whole commands.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TWO_SOURCES = """
users = { preset = "paper" }
spot = { price = 0.1762 }
source = [
    { name = "a", cost = 0.07, theta = "uniform" },
    { name = "b", cost = 0.1, theta = "uniform" },
]
"""
CASES = {"procurement": "low", "farmer": "uniform"}


def solve(target, count):
    import stochcheck

    stochcheck.solve("farmer", case="uniform", scenarios=500)
    started = time.perf_counter()
    (case,) = stochcheck.solve(target, case=CASES[target], scenarios=count).cases
    return time.perf_counter() - started, list(case.solver.first_stage.values())


def with_cvxpy(target, count):
    from speed import cvxpy_farmer

    import stochcheck
    from stochcheck.compare.instance import Instance
    from stochcheck.compare.settings import Settings

    study = stochcheck.load(target)
    instance = Instance(study, study.cases[CASES[target]], Settings(scenarios=count))
    cvxpy_farmer(instance, instance.sample(3))
    started = time.perf_counter()
    first_stage = cvxpy_farmer(instance, instance.sample())[0]
    return time.perf_counter() - started, first_stage


def solves(runs):
    """Print each run's time, its memory, and how far its first stage is from the first run's."""
    commands = [[python, __file__, "--one", *map(str, words)] for python, *words in runs.values()]
    rounds = [[json.loads(subprocess.check_output(each)) for each in commands] for _ in range(2)]
    best = [min(found) for found in zip(*rounds, strict=True)]
    for label, (seconds, first_stage, peak) in zip(runs, best, strict=True):
        apart = max(abs(x / y - 1) for x, y in zip(first_stage, best[0][1], strict=True))
        ratio = seconds / best[0][0]
        print(f"{label:44}{seconds:7.2f} s {ratio:6.2f} {peak:6.2f} GB {apart:8.0e}", flush=True)


def checks(runs):
    def seconds(words):
        started = time.perf_counter()
        command = [sys.executable, "-m", "stochcheck", "check", *words]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    rounds = [[seconds(words) for words in runs.values()] for _ in range(2)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for label, taken in zip(runs, best, strict=True):
        print(f"{label:44}{taken:7.2f} s {taken / best[0]:6.2f}", flush=True)


def main(other=None):
    own = sys.executable
    solves(
        {
            "farmer, 100,000": [own, "solve", "farmer", 100_000],
            "farmer, 100,000, CVXPY with Clarabel": [own, "with_cvxpy", "farmer", 100_000],
            "farmer, 1,000,000": [own, "solve", "farmer", 1_000_000],
        }
    )
    pythons = {"procurement, 10,000": own} | ({"the same, other release": other} if other else {})
    solves({label: [python, "solve", "procurement", 10_000] for label, python in pythons.items()})
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "two.toml")).write_text(TWO_SOURCES)
        two = {"check, two sources": [path], "the same, --jobs 2": [path, "--jobs", "2"]}
        checks({"check": [], **two})


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        found = {"solve": solve, "with_cvxpy": with_cvxpy}[sys.argv[2]](
            sys.argv[3], int(sys.argv[4])
        )
        print(json.dumps([*found, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9]))
    else:
        main(*sys.argv[1:])
