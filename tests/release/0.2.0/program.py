"""A program written against release 0.2.0. It uses every public name, and what 0.1.0 lacked."""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pytest import approx, raises

import stochcheck
import stochcheck.solvers.plugin
from stochcheck import (
    Case,
    Condition,
    InputError,
    Result,
    Scenarios,
    Status,
    Study,
    Table,
    Verdict,
    assert_agrees,
    check,
    extensive_form,
    hunt,
    load,
    maximum,
    minimum,
    plan,
    solve,
    sweep,
    value,
)

SHARED = {"proof_effort": 0.5, "time_limit": 600}
assert stochcheck.__version__
assert (minimum(3, 1, 2), maximum(np.array([1, 5]), 2).tolist()) == (1, [2, 5])

fields = ("first_stage", "cases", "uncertainty", "model", "claim", "recourse", "ranges", "trends")
fields += ("in_expectation", "chance", "risk", "stages")
shop, service, careful, twice = (
    Study(**{name: getattr(loaded, name) for name in fields})
    for loaded in map(load, ("shop.py", "service.py", "careful.py", "twice.py"))
)

lines = []
handler = logging.Handler()
handler.emit = lines.append
logging.getLogger("stochcheck").addHandler(handler)
logging.getLogger("stochcheck").setLevel(logging.INFO)
result = assert_agrees(shop, **SHARED)
assert lines and (result.settings.proof_effort, result.settings.time_limit) == (0.5, 600)
(case,) = result.cases
assert isinstance(case, Case) and result.against is None and case.witness is None
assert (case.claim.objective_at_least, case.claim.objective_at_most) == (1079, 1081)
assert case.claim.duals == {"shelf": 3} and not case.unchecked and not case.completed
assert case.rtol_reached <= 1e-3 and case.solver.route in ("embedded", "highs")
assert {gap.kind for gap in case.gaps} == {"first_stage", "bound", "dual"}
assert case.gaps[0].solver_bound < 1e-3
assert len(result.to_text(verbose=True)) > len(result.to_text()) == len(str(result))

result = check(shop, changes={"slip": 0.5}, **SHARED)
witness = result.cases[0].witness
assert (result.verdict, witness.kind, witness.quantity) == (
    Verdict.DISAGREE,
    "better_point",
    "order",
)
assert (witness.claimed, witness.count) == (50, 4) and witness.tolerance > 0
for name in ("scenarios", "probabilities", "point", "rival", "first_stage", "scenario"):
    assert hasattr(witness, name)
assert all(hasattr(witness, name) for name in ("sampling_bound", "shift", "rests_on"))
assert result.figure().axes
for extension in ("json", "xml", "png", "svg", "pdf"):
    result.save(f"saved.{extension}")
    assert Path(f"saved.{extension}").stat().st_size
assert "<failure" in Path("saved.xml").read_text("utf-8")
assert Result.from_dict(json.loads(Path("saved.json").read_text())).to_dict() == result.to_dict()

assert check("rival.py", against="shop.py", **SHARED).against == "shop.py"
assert assert_agrees("rival.py", against=shop, **SHARED).verdict == "agree"
assert sweep("rival.py", vary={"cost": [9, 10]}, against=shop, **SHARED).verdict == "agree"
assert hunt(replace(shop, trends=()), budget=2, against="rival.py", **SHARED).counterexample is None
result = hunt("belief.py", budget=6, **SHARED)
assert result.counterexample.witness.kind == "trend" and isinstance(result.contrast, Case)

(case,) = check("lot.py", **SHARED).cases
assert (case.verdict, case.completed, case.scenarios) == ("agree", ("trucks",), None)
assert (case.solver.status, case.solver.objective) == (Status.OPTIMAL, approx(620))
assert (
    check(Study(model=load("lot.py").model, claim=lambda p: {"objective": 620})).verdict == "agree"
)

frames = solve("rival.py", frames=True, **SHARED).frames
assert list(frames["sold"]) == approx([40, 80, 100, 100])
assert list(frames["dual[stock]"]) == approx([0, 0, 26, 26], abs=1e-6)
assert {"case", "frame", "probability", "demand"} <= set(frames)
assert list(plan(twice, frames=True, **SHARED).frames["order2"][::3]) == [30, 40, 50]
assert value(twice, **SHARED).cases[0].value["rp"] == approx(40 / 3)
assert solve(careful, case="tail", **SHARED).cases[0].solver.objective == approx(640)
with raises(InputError, match="chance"):
    value(service)

days = Scenarios({"demand": [40, 160]}, probabilities=[0.25, 0.75])
own = replace(
    shop,
    uncertainty=lambda p: days,
    claim=None,
    conditions=lambda p, s: [Condition(name="full", statement="", miss=0.0, scale=1)],
    report=lambda p, s: [Table(name="own", title="Own", columns=("a",), rows=[[1]])],
)
assert check(own).cases[0].partial

assert len(extensive_form(twice).node_link) > 0
form = extensive_form(replace(service, chance=None), **SHARED)
assert form.in_expectation["fill"].active
form.ipopt_zL_out, form.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
solver = pyo.SolverFactory("stochcheck.ipopt")
results = solver.solve(form, tee=False, timelimit=600, options_string="max_iter=500")
assert form.objective() == approx(125) and solver.version() and results.solver.time >= 0
assert results.solver.termination_condition == "optimal" and results.solver.message

m = pyo.ConcreteModel()
m.part = pyo.Block()
m.part.x = pyo.Var(bounds=(1, None))
m.part.cost = pyo.Objective(expr=3 * m.part.x)
solver.solve(m.part, load_solutions=False)
assert m.part.x.value is None
m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
solver.solve(m)
assert m.ipopt_zL_out[m.part.x] == approx(3)
with raises(InputError):
    solver.solve(m, options={"no_such_option": 1})
