"""Hold the Pyomo plugin against plain IPOPT: `python benchmarks/plugin.py FOLDER`.

FOLDER holds the CUTE models of Pyomo's model libraries, as `*_cute.py` and their `.dat` files.
Plain IPOPT is the one in CasADi's wheel with its defaults, on the NL file that Pyomo writes.
"""

import logging
import os
import runpy
import sys
import tempfile
from collections import Counter
from pathlib import Path

import casadi
import pyomo.environ as pyo

from stochcheck.compare.run.workers import Workers
from stochcheck.core.processes.pool import Died
from stochcheck.solvers import plugin

MOST_VARIABLES, SECONDS = 300, 120
SAME, FEASIBLE = 1e-5, 1e-6


def load(path):
    model, data = runpy.run_path(str(path))["model"], path.with_suffix(".dat")
    if model.is_constructed():
        return model
    return model.create_instance(str(data) if data.exists() else None)


def plain(model):
    """Return the objective as a cost, or None if IPOPT does not report success."""
    with tempfile.TemporaryDirectory() as folder:
        model.write(file := f"{folder}/model.nl")
        nl = casadi.NlpBuilder()
        nl.import_nl(file)
    options = {"ipopt": {"print_level": 0, "sb": "yes", "max_wall_time": SECONDS}}
    quiet = {"print_time": False, "show_eval_warnings": False}
    solver = casadi.nlpsol("plain", "ipopt", nl, options | quiet)
    found = solver(x0=nl.x_init, lbx=nl.x_lb, ubx=nl.x_ub, lbg=nl.g_lb, ubg=nl.g_ub)
    return float(found["f"]) if solver.stats()["success"] else None


def ours(model):
    results = pyo.SolverFactory(plugin.NAME).solve(model, timelimit=SECONDS)
    if not pyo.check_optimal_termination(results):
        return None, f"{results.solver.termination_condition}: {results.solver.message}"
    rows = model.component_data_objects(pyo.Constraint, active=True)
    if max((-row.slack() / max(1, abs(row())) for row in rows), default=0) > FEASIBLE:
        return None, "called optimal, but infeasible"
    cost = sum(o.sense * o() for o in model.component_data_objects(pyo.Objective, active=True))
    return cost, results.solver.message


def compare(path):
    logging.disable(logging.ERROR)
    os.chdir(path.parent)
    try:
        model = load(path)
        if model.nvariables() > MOST_VARIABLES:
            return "too large"
        if any(v.is_integer() for v in model.component_data_objects(pyo.Var)):
            return "has integers"
        theirs = plain(model)
    except Exception:
        return "not loaded by Pyomo or CasADi"
    cost, message = ours(model)
    if cost is None or theirs is None:
        outcome = {(True, True): "neither", (True, False): "worse", (False, True): "better"}[
            cost is None, theirs is None
        ]
    elif abs(cost - theirs) <= SAME * max(1, abs(theirs)):
        outcome = "the same" if "recheck" not in message else "the same, unconfirmed"
    else:
        outcome = "better" if cost < theirs else "worse"
    if outcome != "the same":
        print(f"{path.stem}: {outcome}. {cost} against {theirs}. {message}", flush=True)
    return outcome


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).resolve().rglob("*_cute.py"))
    with Workers(compare, os.cpu_count()) as workers:
        outcomes = workers.map(paths)
    for path, outcome in zip(paths, outcomes, strict=True):
        if isinstance(outcome, Died):
            print(f"{path.stem}: the process died")
    for outcome, count in Counter(o for o in outcomes if not isinstance(o, Died)).most_common():
        print(f"{count:4} {outcome}")
