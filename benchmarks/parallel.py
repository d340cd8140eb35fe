"""`--jobs 2` against one job, on the sweep that finds the borders of Proposition 3.

Run as `python benchmarks/parallel.py`, with two cores idle. The times are those of the whole
command, start-up included. It exits 1 if the numbers differ or the gain is below 1.6.
"""

import argparse
import json
import resource
import subprocess
import sys
import time

TARGET_GAIN = 1.6


def timed(words: list[str]) -> tuple[float, float, dict]:
    """Return the seconds on the clock, the seconds of processor time, and the JSON."""
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    start = time.perf_counter()
    output = subprocess.check_output([*words, "--json", "-"], stdin=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used, json.loads(output)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vary", default="alpha=0.02:0.3:15")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    sweep = [sys.executable, "-m", "stochcheck", "sweep", "--vary", options.vary]
    best, answers = {1: float("inf"), 2: float("inf")}, []
    print(f"{'jobs':>4} {'seconds':>8} {'processor':>10}")
    for jobs in [*best] * options.repeats:
        seconds, processor, result = timed([*sweep, "--jobs", str(jobs)])
        best[jobs] = min(best[jobs], seconds)
        answers.append((result["cases"], result["borders"]))
        print(f"{jobs:>4} {seconds:>8.2f} {processor:>10.2f}", flush=True)
    gain, same = best[1] / best[2], all(answer == answers[0] for answer in answers)
    print(f"gain {gain:.2f} (target {TARGET_GAIN}); numbers {'equal' if same else 'DIFFER'}")
    return 0 if same and gain >= TARGET_GAIN else 1


if __name__ == "__main__":
    sys.exit(main())
