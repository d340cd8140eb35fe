"""Time whole commands side by side, start-up included: `python benchmarks/paths.py [PYTHON]`.

It compares the default `stochcheck check` with `--plain`. Given the Python of an environment that
has another release, it compares `check` and `--help` with that release's instead.
"""

import subprocess
import sys
import time

ROUNDS = 5


def seconds(python: str, *arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([python, "-m", "stochcheck", *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def compare(runs: dict[str, list[str]]) -> None:
    """Take turns, so that a slow spell of the machine falls on all, and keep the fastest."""
    rounds = [[seconds(*run) for run in runs.values()] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for label, taken in zip(runs, best, strict=True):
        print(f"{label:24}{taken:7.2f} s {taken / best[0]:6.2f}", flush=True)


if __name__ == "__main__":
    own = sys.executable
    if others := sys.argv[1:]:
        for command in ("check", "--help"):
            compare({f"{command}, other": [others[0], command], command: [own, command]})
    else:
        compare({"check": [own, "check"], "check --plain": [own, "check", "--plain"]})
