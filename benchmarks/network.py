"""Time and memory of checking a public network with responsive loads and three candidate sites.

    python benchmarks/network.py pglib_opf_case118_ieee.m

The case is from PGLib-OPF (https://github.com/power-grid-lib/pglib-opf). Each run is a whole
`stochcheck check` in a fresh process, the solve of the copper plate included.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASE = """
[network]
file = {file}
responsive = {{ reference_price = 60, elasticity = -1.5 }}
"""
SITE = """
[[source]]
name = "bus {bus}"
bus = {bus}
cost = {cost}
theta = {{ distribution = "beta", a = 2, b = 3 }}
"""
SITE_COSTS = {10: 15, 59: 18, 103: 16}


def measure(case: Path, scenarios: int, options: list[str]) -> tuple[float, float, dict]:
    """Return the seconds, the peak megabytes and the result of one check."""
    command = [sys.executable, "-m", "stochcheck", "check", str(case), "--json", "-"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--scenarios", str(scenarios), *options], stdout=subprocess.PIPE, text=True
    ) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - start
    if not output:
        sys.exit("The check gave no result.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return seconds, megabytes, json.loads(output)["cases"][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", type=Path, help="PGLib's pglib_opf_case118_ieee.m")
    parser.add_argument("--scenarios", type=int, default=200)
    arguments = parser.parse_args()
    text = CASE.format(file=json.dumps(str(arguments.network.resolve()), ensure_ascii=False))
    text += "".join(SITE.format(bus=bus, cost=cost) for bus, cost in SITE_COSTS.items())
    routes = {
        "price form": [],
        "demand form": ["--set", "formulation=demand"],
        "price form, --plain": ["--plain"],
    }
    print("| Route | Path | Verdict | Profit | Seconds | Time ratio | Peak MB |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        case, times = Path(folder) / "network.toml", []
        case.write_text(text, encoding="utf-8")
        for route, options in routes.items():
            seconds, megabytes, result = measure(case, arguments.scenarios, options)
            times.append(seconds)
            solver = result["solver"]
            if result["verdict"] != "agree":
                sys.exit(f"{route}: {result['verdict']}. {result['reason']}")
            print(
                f"| {route} | {solver['path']} | {result['verdict']} | {solver['objective']:.2f} "
                f"| {seconds:.1f} | {seconds / times[0]:.2f} | {megabytes:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
