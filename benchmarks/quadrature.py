"""Time quadrature beside a release that samples: `python benchmarks/quadrature.py OLD_PYTHON`.

OLD_PYTHON is an interpreter that has release 0.2.0. It checks each study at the default tolerance,
and this one at a far smaller one. Each check has a process of its own, which first checks a small
study so that nothing is left to import. Name some studies after OLD_PYTHON to time only those.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyomo.environ as pyo
from scipy import optimize, stats

import stochcheck

GALLERY = Path(__file__).parents[1] / "examples" / "literature"
SOURCE = '[[source]]\nname = "{}"\ncost = {}\ntheta = "uniform"\n'


def paper(*costs):
    text = '[users]\npreset = "paper"\n[spot]\nprice = 0.1762\n'
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sources.toml")
        path.write_text(text + "".join(map(SOURCE.format, "abc", costs)))
        return stochcheck.load(path)


def flexible(margin=10.0, cost=4.0, premium=4.5):
    """Dedicated against flexible capacity (Van Mieghem, 1998), for two uniform demands."""

    def model(p, s):
        m = pyo.ConcreteModel()
        m.products = pyo.Set(initialize=["a", "b"])
        m.dedicated, m.own, m.shared = (pyo.Var(m.products, bounds=(0, None)) for _ in range(3))
        m.flexible = pyo.Var(bounds=(0, None))
        m.plant = pyo.Constraint(m.products, rule=lambda m, i: m.own[i] <= m.dedicated[i])
        m.pool = pyo.Constraint(expr=sum(m.shared.values()) <= m.flexible)
        m.market = pyo.Constraint(m.products, rule=lambda m, i: m.own[i] + m.shared[i] <= s[i])
        sales = sum(m.own.values()) + sum(m.shared.values())
        spent = cost * sum(m.dedicated.values()) + premium * m.flexible
        m.profit = pyo.Objective(expr=margin * sales - spent, sense=pyo.maximize)
        return m

    def conditions(capacities):
        """Each capacity is short with the probability at which it pays for itself."""
        own, pool = capacities
        one, both = own * (1 - own - pool), (1 - own) ** 2 - pool**2 / 2
        return [2 * one + both - premium / margin, one + both - cost / margin]

    own, pool = 100 * optimize.fsolve(conditions, [0.3, 0.5], xtol=1e-13)
    return stochcheck.Study(
        first_stage=["dedicated", "flexible"],
        cases={"base": {}},
        uncertainty=lambda p: {"a": stats.uniform(0, 100), "b": stats.uniform(0, 100)},
        model=model,
        claim=lambda p: {"first_stage": {"dedicated": {"a": own, "b": own}, "flexible": pool}},
    )


#: Each has its study, its case and the smaller tolerance.
STUDIES = {
    "newsvendor": (lambda: stochcheck.load("newsvendor"), "textbook", 1e-9),
    "normal-newsvendor": (lambda: stochcheck.load(GALLERY / "inventory_newsvendor.py"), None, 1e-9),
    "wind-offer": (lambda: stochcheck.load(GALLERY / "energy_wind_offer.py"), None, 1e-9),
    "paper": (lambda: stochcheck.load("procurement"), "low", 1e-9),
    "paper-two-sources": (lambda: paper(0.07, 0.10), None, 1e-6),
    "flexible-capacity": (flexible, None, 1e-6),
    "farmer": (lambda: stochcheck.load("farmer"), "uniform", 1e-5),
}


def timed(name, rtol):
    load, case, _ = STUDIES[name]
    stochcheck.check("newsvendor", scenarios=200)
    study, started = load(), time.process_time()
    (found,) = stochcheck.check(study, case=case, rtol=float(rtol)).cases
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(json.dumps([found.verdict, found.scenarios, time.process_time() - started, memory]))


def main(old, *names):
    print("| Study | 0.2.0 at 1e-3 | CPU s | Now | At | CPU s | GB | Times as fast |")
    print("|---|---|---:|---|---:|---:|---:|---:|")
    for name in names or STUDIES:
        rtol = STUDIES[name][2]
        before, now = (
            json.loads(subprocess.check_output([python, __file__, "--one", name, str(own)]))
            for python, own in ((old, 1e-3), (sys.executable, rtol))
        )
        was, is_now = (f"`{verdict}` on {count:,}" for verdict, count, *_ in (before, now))
        cells = f"{before[2]:.2f} | {is_now} | {rtol:.0e} | {now[2]:.2f} | {now[3]:.2f}"
        print(f"| {name} | {was} | {cells} | {before[2] / now[2]:.1f} |", flush=True)


if __name__ == "__main__":
    timed(*sys.argv[2:]) if sys.argv[1] == "--one" else main(*sys.argv[1:])
