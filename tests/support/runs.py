"""Small studies, and ways to run them, for the tests of commands, sweeps, hunts and hedging."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

# Track a target with a quadratic loss. The best decision is the mean target, a + b.
TRACKING = """\
import pyomo.environ as pyo

FIRST_STAGE = ["x"]
CASES = {"base": {"a": 1.0, "b": 2.0}, "other": {"a": 3.0, "b": 2.0}}
RANGES = {"a": (1.0, 11.0)}

def uncertainty(p):
    return [(0.5, {"shift": p["b"] - 1}), (0.5, {"shift": p["b"] + 1})]

def model(p, scenario):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 100))
    m.miss = pyo.Var()
    m.track = pyo.Constraint(expr=m.miss == m.x - p["a"] - scenario["shift"])
    m.loss = pyo.Objective(expr=m.miss**2)
    return m

def claim(p):
    return {"regime": "near" if p["a"] < 2.5 else "far", "first_stage": {"x": p["a"] + p["b"]}}
"""

# A newsvendor as mpi-sppy wants it. Scenario k has demand 10(k + 1).
MODULE = """\
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_creator(scenario_name, cost=1.0, price=None, count=None):
    demand = 10 * (sputils.extract_num(scenario_name) + 1)
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 1000))
    m.sold = pyo.Var(bounds=(0, demand))
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.loss = pyo.Objective(expr=cost * m.order - price * m.sold)
    sputils.attach_root_node(m, cost * m.order, [m.order])
    m._mpisppy_probability = 1 / count
    return m

def scenario_names_creator(num_scens, start=0):
    return [f"scen{k}" for k in range(start, start + num_scens)]

def inparser_adder(cfg):
    cfg.num_scens_required()
    cfg.add_to_config("sale_price", description="", domain=float, default=4.0)

def kw_creator(cfg):
    return {"price": cfg.sale_price, "count": cfg.num_scens}

def scenario_denouement(rank, name, scenario):
    pass
"""

STOCHCHECK = [sys.executable, "-m", "stochcheck"]


def write(folder, text, name="study.py"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def on_ranks(ranks, *command):
    """Run a command under the mpiexec that was installed beside this Python."""
    pytest.importorskip("mpi4py")
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=folders) or pytest.skip("there is no mpiexec")
    words = [launcher, "-n", str(ranks), *map(str, command)]
    return subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600, check=False
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
