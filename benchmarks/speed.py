"""Time every route from data to solution, side by side: `python benchmarks/speed.py [N ...]`.

Each run has a process of its own, with one BLAS thread, and starts its clock after its imports.
"""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

ROUTES = {
    "procurement": ("price", "demand", "pyomo", "cvxpy"),
    "farmer": ("stochcheck", "highs", "pyomo", "cvxpy"),
}
CASES = {"procurement": "low", "farmer": "uniform"}
REPEATS, PATIENCE = 3, 60  # the fastest of three runs counts; one of over a minute is not repeated


def embedded(instance, sample):
    from stochcheck.solvers.backends import ipopt

    inside = [0.0]

    class Timed(ipopt.Call):
        def __call__(self, arguments):
            started = time.perf_counter()
            results = super().__call__(arguments)
            callbacks = sum(v for k, v in self.buffer.stats().items() if k.startswith("t_wall_nlp"))
            inside[0] += time.perf_counter() - started - callbacks
            return results

    ipopt.Call = Timed
    return list(instance.problem.solve(sample).first_stage.values()), inside[0] or None


def plain_pyomo(instance, sample):
    """A Pyomo extensive form with weight 1 on each scenario, solved by the program POUNCE."""
    import pyomo.environ as pyo

    from stochcheck.solvers.extensive import extensive_form

    form = extensive_form(instance.model, instance.study.first_stage, sample, len(sample))
    solver = pyo.SolverFactory("ipopt", executable=Path(sys.executable).with_name("pounce"))
    pyo.assert_optimal_termination(solver.solve(form, options={"nlp_scaling_method": "none"}))
    return [variable.value for variable in form.first_stage.values()], None


def cvxpy_procurement(instance, sample):
    import cvxpy as cp
    import numpy as np

    p, theta = instance.parameters, sample.columns["theta"]
    xi, phi = np.sqrt(np.arange(1, 101)), np.linspace(1, 5, 100)
    capacity, purchase = cp.Variable(nonneg=True), cp.Variable(len(theta), nonneg=True)
    share = cp.Variable((len(theta), 100))  # of ξ
    profit = cp.sum(cp.entr(share) @ (xi / phi) - p["beta"] * purchase - p["alpha"] / 2 * capacity)
    cp.Problem(cp.Maximize(profit), [share @ xi <= theta * capacity + purchase]).solve(cp.CLARABEL)
    return [float(capacity.value)], None


def cvxpy_farmer(instance, sample, solver="CLARABEL"):
    import cvxpy as cp

    p, crops = instance.parameters, ("wheat", "corn", "beets")
    acres = cp.Variable(3, nonneg=True)
    rows, profit = [cp.sum(acres) <= p["land"]], 0
    for crop, planted in zip(crops, acres, strict=True):
        sold, other = (cp.Variable(len(sample), nonneg=True) for _ in range(2))
        harvest = sample.columns[crop] * planted
        profit += cp.sum(p[f"{crop}_price"] * sold - p[f"{crop}_cost"] * planted)
        if crop == "beets":
            rows += [sold + other <= harvest, sold <= p["beets_quota"]]
            profit += p["beets_excess_price"] * cp.sum(other)
        else:
            rows += [harvest + other - sold >= p[f"{crop}_feed"]]
            profit -= p[f"{crop}_purchase_price"] * cp.sum(other)
    cp.Problem(cp.Maximize(profit), rows).solve(solver)
    return acres.value.tolist(), None


def measure(target: str, route: str, count: int) -> dict:
    import numpy as np

    import stochcheck
    from stochcheck.compare.instance import Instance
    from stochcheck.compare.settings import Settings
    from stochcheck.solvers.compile.kernel import kernel_for

    study = stochcheck.load(target)
    changes = {"formulation": route} if route == "demand" else {}
    settings = Settings(scenarios=count, solver=route if route == "highs" else None)
    instance = Instance(study, {**study.cases[CASES[target]], **changes}, settings)
    sample = instance.sample()
    function = {"pyomo": plain_pyomo, "cvxpy": globals()[f"cvxpy_{target}"]}.get(route, embedded)
    # A first run on three scenarios loads whatever the route imports late.
    function(Instance(study, study.cases[CASES[target]], Settings()), instance.sample(3))
    if function is embedded:
        kernel_for.cache_clear()
    started = time.perf_counter()
    first_stage, inside = function(instance, sample)
    seconds = time.perf_counter() - started
    users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(user).ru_maxrss for user in users) * 1024 / 1e9
    exact = instance.sampled_claim(sample)
    exact = (
        list(exact.first_stage.values()) if exact else cvxpy_farmer(instance, sample, "HIGHS")[0]
    )
    error = float(np.max(np.abs(np.divide(first_stage, exact) - 1)))
    return {"seconds": seconds, "inside": inside, "peak": peak, "error": error}


def in_own_process(*arguments: object) -> dict:
    command = [sys.executable, __file__, "--one", *map(str, arguments)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    output = subprocess.run(command, env=environment, capture_output=True, text=True)
    return json.loads(output.stdout.splitlines()[-1]) if output.returncode == 0 else {}


def main(counts: list[int]) -> None:
    print("study        scenarios  route       seconds  outside IPOPT  peak GB    error  ratio")
    for target, routes in ROUTES.items():
        for count in counts:
            first = None
            for route in routes:
                runs = []
                while len(runs) < REPEATS and (run := in_own_process(target, route, count)):
                    runs.append(run)
                    if run["seconds"] > PATIENCE:
                        break
                if not runs:
                    print(f"{target:12} {count:9}  {route:10}   failed", flush=True)
                    continue
                run = min(runs, key=lambda run: run["seconds"])
                first = first or run["seconds"]
                outside = "" if run["inside"] is None else f"{run['seconds'] - run['inside']:.2f}"
                print(
                    f"{target:12} {count:9}  {route:10} {run['seconds']:8.2f}  {outside:>13} "
                    f"{run['peak']:8.2f} {run['error']:8.0e} {run['seconds'] / first:6.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2], sys.argv[3], int(sys.argv[4]))))
    else:
        main([int(count) for count in sys.argv[1:]] or [100, 1_000, 10_000])
