"""A program written against release 0.1.0. It uses every public name and keyword."""

import json
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
from pytest import approx, raises

import stochcheck
import stochcheck.solvers.plugin
from stochcheck import Case, InputError, Result, Scenarios, Status, Study, Verdict

SHARED = {
    "case": "cheap",
    "changes": {"cost": 9.3},
    "scenarios": 64,
    "sampler": "midpoint",
    "seed": 1,
    "rtol": 0.1,
    "solver": None,
    "solver_options": {"max_iter": 200},
    "jobs": 1,
    "plain": True,
    "max_variables": 10_000,
}
ORDER, PROFIT = approx(119.2, rel=0.02), approx(1130, rel=0.02)

loaded = stochcheck.load("study.py")
fields = ("first_stage", "cases", "uncertainty", "model", "claim", "recourse", "ranges", "scales")
fields += ("files", "sampled_claim", "conditions", "report")
study = Study(**{name: getattr(loaded, name) for name in fields})

result = stochcheck.check(study, **SHARED)
(case,) = result.cases
assert isinstance(result, Result) and isinstance(case, Case)
assert result.verdict == case.verdict == Verdict.AGREE == "agree" and result.reason
assert (result.command, result.target, result.settings.rtol) == ("check", "study", 0.1)
assert list(result.inputs) and result.versions["pyomo"] and result.reproduce is None
assert (case.name, case.parameters["cost"], case.regime) == ("cost=9.3", 9.3, "open")
assert (case.scenarios, case.sampler, case.tie, case.partial) == (64, "midpoint", False, False)
assert (case.claim.first_stage["order[bread]"], case.claim.objective) == (ORDER, PROFIT)
solver = case.solver
assert (solver.first_stage["order[bread]"], solver.objective) == (ORDER, PROFIT)
assert (solver.status, solver.optimum, solver.path) == (Status.OPTIMAL, "global", "plain")
assert solver.undetermined == () and solver.message and hasattr(solver, "bound")
gap = case.gaps[0]
assert (gap.quantity, gap.kind, gap.operating_case) == ("order[bread]", "first_stage", None)
assert gap.sampling + gap.solver == approx(gap.total) and gap.scale > gap.sampling_bound > 0
assert case.regret >= 0 and case.slopes[0].below > 0 > case.slopes[0].above
assert case.tables[0].chart == "mean" and "One sentence." in case.notes

assert "agree" in str(result) and "<table" in result._repr_html_()
assert list(result.to_frame()["quantity"][:2]) == ["order[bread]", "objective"]
for extension in ("json", "html", "csv", "md", "tex"):
    result.save(f"saved.{extension}")
    assert "bread" in Path(f"saved.{extension}").read_text("utf-8")
assert Result.from_dict(json.loads(Path("saved.json").read_text())).to_dict() == result.to_dict()
assert replace(result, reason="Mine.").to_dict()["reason"] == "Mine."

assert stochcheck.assert_agrees("study.py", **SHARED).reproduce.startswith("stochcheck check")
with raises(AssertionError, match="disagree"):
    stochcheck.assert_agrees(Path("study.py"), changes={"slip": 1.5})
with raises(InputError) as caught:
    stochcheck.check(study, case="none")
assert isinstance(caught.value, ValueError)
assert [str(verdict) for verdict in Verdict] == ["agree", "inconclusive", "disagree"]
assert set(Status) >= {"optimal", "infeasible", "unbounded", "limit", "error"}

(case,) = stochcheck.solve(study, method="extensive", iterations=5, **SHARED).cases
assert case.solver.objective == PROFIT
(case,) = stochcheck.solve(study, cvar=0.9, cvar_weights=[0, 0.5], **SHARED).cases
assert len(case.tables[0].rows) == 2
(case,) = stochcheck.plan(study, at={"demand": 40}, **SHARED).cases
assert case.frame["sold"] == 40

result = stochcheck.sweep(study, vary={"cost": [9.3, 30]}, **SHARED | {"changes": None})
(border,) = result.borders
assert (result.varied, border.parameter, border.at) == (("cost",), "cost", approx(25))
assert (border.below, border.above, border.confirmed) == ("open", "closed", (9.3, 30))
assert not border.where and result.tables[0].name == "regimes"
result = stochcheck.hunt(study, budget=4, **SHARED)
assert result.counterexample.verdict == "disagree" and result.tried <= 4

own = {"plan": "claim", "replications": 3, "batch": 8, "confidence": 0.9, "convergence": False}
(case,) = stochcheck.value(study, **own, **SHARED).cases
assert case.value.keys() == {"rp", "ev", "eev", "ws", "vss", "evpi"} and case.absent is None

days = Scenarios({"demand": [50, 100], "fee": [0, 0]}, probabilities=[0.5, 0.5])
form = stochcheck.extensive_form(replace(study, uncertainty=lambda p: days), total_weight=2)
form.dual, form.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
form.few = pyo.Constraint(expr=form.first_stage["order[bread]"] <= 40)
results = pyo.SolverFactory("stochcheck.ipopt").solve(form, options={"max_iter": 200})
pyo.assert_optimal_termination(results)
assert (form.objective(), form.dual[form.few]) == approx((2 * 15.9 * 40, 2 * 15.9))
assert form.scenario[1].sold.value == approx(40) and form.link[1, "order[bread]"].equality
assert form.rc[form.scenario[1].sold] == approx(0, abs=1e-6)
