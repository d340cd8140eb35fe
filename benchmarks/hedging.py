"""Progressive hedging on 2 and 4 ranks against the extensive form, on the same scenarios.

Run as `python benchmarks/hedging.py`; it needs the `mpi` extra. Each row gives the time of the
whole command, the peak memory of its largest process, and the largest relative error in the first
stage. It exits 1 if an error passes 1e-3. Ranks beyond the cores only add waiting.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

TARGET_ERROR = 1e-3


def solve(launcher: list[str], words: list[str]) -> tuple[float, float, dict]:
    """Return the seconds, the peak megabytes and the solver's answer."""
    command = [*launcher, sys.executable, "-m", "stochcheck", "solve", *words, "--json", "-"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, megabytes, json.loads(output)["cases"][0]["solver"]


def error(found: dict, exact: dict) -> float:
    if found["status"] != "optimal":
        return float("inf")
    decisions = exact["first_stage"].items()
    return max(abs(found["first_stage"][name] / value - 1) for name, value in decisions)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", default="1000")
    size = ["--scenarios", parser.parse_args().scenarios]
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    worst = 0.0
    for words in (
        ["procurement", "--case", "low", *size],
        ["farmer", "--case", "textbook"],
        ["farmer", "--case", "uniform", *size],
    ):
        print(f"\n{' '.join(words)}\n{'method':>12} {'seconds':>8} {'peak MB':>8} {'error':>8}")
        seconds, megabytes, exact = solve([], words)
        print(f"{'extensive':>12} {seconds:>8.1f} {megabytes:>8.0f}", flush=True)
        for ranks in ("2", "4"):
            seconds, megabytes, found = solve([mpiexec, "-n", ranks], [*words, "--method", "ph"])
            worst = max(worst, miss := error(found, exact))
            row = f"{ranks + ' ranks':>12} {seconds:>8.1f} {megabytes:>8.0f} {miss:>8.1e}"
            print(f"{row}  {found.get('message')}", flush=True)
    return 0 if worst <= TARGET_ERROR else 1


if __name__ == "__main__":
    sys.exit(main())
