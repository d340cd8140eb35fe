"""Storage: its optimum against PyPSA's, and what a battery adds to the time of a solve.

    python benchmarks/storage.py pypsa
    python benchmarks/storage.py time CASE.toml

CASE.toml has hourly series in whole days, prices per kWh, and no storage. It is solved as it is and
with a battery, each as a whole `stochcheck solve` in a fresh process.
"""

import argparse
import json
import logging
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import stochcheck

WEEK = Path(__file__).resolve().parents[1] / "examples" / "synthetic-week.csv"
FRAMES = 24
LOADS = {1: 0, 2: 40, 3: 110}
#: From, to, reactance and limit.
LINES = [(1, 2, 0.1, 60), (1, 3, 0.2, 50), (2, 3, 0.1, 70)]
#: Bus, marginal cost and largest output.
PLANT = (3, 95, 120)
SPOT_BUS = 2
#: By their columns of the week: bus, and cost per unit of expected output.
SOURCES = {"ridge wind": (1, 25), "solar": (3, 30)}
#: Bus, cost, hours and efficiency.
STORES = {"battery": (3, 1.2, 4, 0.85), "reservoir": (1, 0.35, 10, 0.7)}

BATTERY = """
[[storage]]
name = "battery"
cost = 0.002
hours = 4
efficiency = 0.9

[horizon]
frames = 24
"""


def small_case(folder: Path) -> Path:
    """Write the three buses with fixed loads as a case file, and return its path."""
    at, price, most = PLANT
    matrices = {
        "bus": [f"{n} 1 {load} 0 0 0 1 1 0 220 1 1.1 0.9" for n, load in LOADS.items()],
        "branch": [f"{a} {b} 0 {x} 0 {limit} 0 0 0 0 1 -360 360" for a, b, x, limit in LINES],
        "gen": [f"{at} 0 0 0 0 1 100 1 {most} 0"],
        "gencost": [f"2 0 0 2 {price} 0"],
    }
    network = "function mpc = three\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    network += "".join(f"mpc.{name} = [{'; '.join(rows)}];\n" for name, rows in matrices.items())
    (folder / "three.m").write_text(network, encoding="utf-8")
    series = "{{ file = 'week.csv', column = '{}' }}".format
    (folder / "week.csv").write_bytes(WEEK.read_bytes())
    text = f"network.file = 'three.m'\nhorizon.frames = {FRAMES}\n"
    text += f"[spot]\nbus = {SPOT_BUS}\nprice = {series('price')}\n"
    for name, (bus, cost) in SOURCES.items():
        text += f"[[source]]\nname = '{name}'\nbus = {bus}\ncost = {cost}\ntheta = {series(name)}\n"
    for name, (bus, cost, hours, efficiency) in STORES.items():
        text += f"[[storage]]\nname = '{name}'\nbus = {bus}\ncost = {cost}\n"
        text += f"hours = {hours}\nefficiency = {efficiency}\n"
    (folder / "three.toml").write_text(text, encoding="utf-8")
    return folder / "three.toml"


def by_pypsa() -> dict[str, float]:
    """Solve the same case from PyPSA's own components, with each day as one of its scenarios."""
    import pypsa

    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", category=FutureWarning, module="pypsa")
    week = pd.read_csv(WEEK, comment="#")
    network = pypsa.Network(snapshots=range(FRAMES))
    network.snapshot_weightings["objective"] = 1 / FRAMES
    for bus, load in LOADS.items():
        network.add("Bus", str(bus))
        network.add("Load", f"load {bus}", bus=str(bus), p_set=load)
    for start, end, x, limit in LINES:
        network.add("Line", f"{start}-{end}", bus0=str(start), bus1=str(end), x=x, s_nom=limit)
    network.add("Generator", "plant", bus=str(PLANT[0]), marginal_cost=PLANT[1], p_nom=PLANT[2])
    network.add("Generator", "spot", bus=str(SPOT_BUS), p_nom=1e5)
    for name, (bus, cost) in SOURCES.items():
        costs = {"p_nom_extendable": True, "capital_cost": cost * week[name].mean()}
        network.add("Generator", name, bus=str(bus), **costs)
    for name, (bus, cost, hours, efficiency) in STORES.items():
        network.add(
            "StorageUnit",
            name,
            bus=str(bus),
            p_nom_extendable=True,
            capital_cost=cost * hours,  # PyPSA sizes a store by its power
            max_hours=hours,
            efficiency_store=efficiency**0.5,
            efficiency_dispatch=efficiency**0.5,
            cyclic_state_of_charge=True,
        )
    days = {f"day {day + 1}": rows for day, rows in week.groupby(week.index // FRAMES)}
    network.set_scenarios(list(days))
    for day, rows in days.items():
        network.generators_t.marginal_cost[day, "spot"] = rows["price"].to_numpy()
        for name in SOURCES:
            network.generators_t.p_max_pu[day, name] = rows[name].to_numpy()
    status = network.optimize(log_to_console=False, include_objective_constant=False)
    if status != ("ok", "optimal"):
        sys.exit(f"PyPSA ended with {status}.")
    capacities, powers = network.generators.p_nom_opt, network.storage_units.p_nom_opt
    return {
        **{f"capacity[{name}]": capacities["day 1", name] for name in SOURCES},
        **{f"storage[{name}]": powers["day 1", name] * STORES[name][2] for name in STORES},
        "objective": -network.objective,
    }


def against_pypsa() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (case,) = stochcheck.assert_agrees(small_case(Path(folder))).cases
    ours = {**case.solver.first_stage, "objective": case.solver.objective}
    print("| Quantity | stochcheck | PyPSA | Relative difference |\n|---|---:|---:|---:|")
    for name, theirs in by_pypsa().items():
        apart = abs(ours[name] - theirs) / (max(abs(ours[name]), abs(theirs)) or 1)
        print(f"| `{name}` | {ours[name]:.7f} | {theirs:.7f} | {apart:.0e} |")


def solved(case: Path) -> tuple[float, float, dict]:
    """Return the processor's seconds, the peak gigabytes and the result of one solve."""
    command = [sys.executable, "-m", "stochcheck", "solve", str(case), "--json", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{case.name} was not solved.")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return usage.ru_utime + usage.ru_stime, gigabytes, json.loads(output)["cases"][0]


def with_and_without(case: Path) -> None:
    def anchored(found: re.Match) -> str:
        return f"file = {json.dumps(str(case.resolve().parent / found[2]), ensure_ascii=False)}"

    text = re.sub(r"""\bfile\s*=\s*(["'])(.*?)\1""", anchored, case.read_text("utf-8"))
    print("| Case | Scenarios | CPU seconds | Ratio | Peak GB | Profit | First stage |")
    print("|---|---:|---:|---:|---:|---:|---|")
    with tempfile.TemporaryDirectory() as folder:
        (stored := Path(folder, "battery.toml")).write_text(text + BATTERY, encoding="utf-8")
        times = []
        for label, path in (("no storage", case), ("a battery", stored)):
            seconds, gigabytes, result = solved(path)
            times.append(seconds)
            solver = result["solver"]
            built = ", ".join(f"{name} {size:.2f}" for name, size in solver["first_stage"].items())
            print(
                f"| {label} | {result['scenarios']:,} | {seconds:.1f} | {seconds / times[0]:.2f} "
                f"| {gigabytes:.2f} | {solver['objective']:.5f} | {built} |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    kinds = parser.add_subparsers(dest="kind", required=True)
    kinds.add_parser("pypsa")
    kinds.add_parser("time").add_argument("case", type=Path)
    arguments = parser.parse_args()
    if arguments.kind == "pypsa":
        against_pypsa()
    else:
        with_and_without(arguments.case)


if __name__ == "__main__":
    main()
