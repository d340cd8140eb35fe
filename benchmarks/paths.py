"""Time the whole default `stochcheck check`, compiled and plain, start-up included."""

import subprocess
import sys
import time

PATHS = {"compiled": [], "plain": ["--plain"]}


def seconds(options: list[str]) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "stochcheck", "check", *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


if __name__ == "__main__":
    first = None
    for label, options in PATHS.items():
        best = min(seconds(options) for _ in range(3))
        first = first or best
        print(f"{label:10}{best:7.1f} s {best / first:6.1f}", flush=True)
