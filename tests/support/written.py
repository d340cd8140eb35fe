"""Studies in the form that papers give them, with optima that are worked out by hand."""

import runpy
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from stochcheck import Study, minimum
from stochcheck.compare.pairing import paired
from stochcheck.compare.report.witness import witness_script

DEMANDS = [50.0, 80.0, 100.0, 150.0]


def built(sense=pyo.minimize, **bounds):
    """Turn a function of (m, p, s), which adds rows and returns the objective, into a model."""

    def decorate(objective):
        def model(p, s):
            m = pyo.ConcreteModel()
            for name, limits in bounds.items():
                m.add_component(name, pyo.Var(bounds=limits))
            m.goal = pyo.Objective(expr=objective(m, p, s), sense=sense)
            return m

        return model

    return decorate


def claimed(study, **claim):
    return replace(study, claim=lambda p: claim)


def vendor(demand=DEMANDS, **more):
    """At a price of 10 and a cost of 4, the best order is the 0.6 quantile of the demand."""

    @built(pyo.maximize, q=(0, None))
    def model(m, p, s):
        return p["price"] * minimum(m.q, s["d"]) - p["cost"] * m.q

    cases = {"base": {"price": 10.0, "cost": 4.0}}
    parts = {"first_stage": ["q"], "uncertainty": lambda p: {"d": demand}, "model": model}
    return Study(**{"cases": cases, **parts, **more})


def uniform():
    return stats.uniform(0, 200)


def convicted(study, tmp_path, command=stochcheck.check, against=None, **options):
    """Return the case that disagrees, after its evidence has been rechecked in plain Pyomo."""
    study = replace(study, target="study")
    result = command(study, against=against, **options)
    assert result.verdict == "disagree", result.reason
    script = tmp_path / "evidence.py"
    script.write_text(witness_script(result, paired(study, against) if against else study), "utf-8")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stopped:
        patch.setattr(stochcheck, "load", lambda _: study, raising=False)
        runpy.run_path(str(script), run_name="__main__")
    assert stopped.value.code == 0
    return result.counterexample or result.cases[0]
