import json
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.compare import commands
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.core.scenarios import Scenarios
from stochcheck.solvers.hedging.bundles import deal
from stochcheck.studies.targets import load
from support.runs import MODULE, STOCHCHECK, TRACKING, on_ranks, write

pytestmark = pytest.mark.skipif(not find_spec("mpisppy"), reason="the mpi extra is not installed")


def hedged(study, settings=None, case=None, **options):
    case = case or next(iter(study.cases))
    result = commands.solve(study, settings or Settings(), case=case, method="ph", **options)
    return result.cases[0].solver


@given(st.integers(1, 60), st.sampled_from([1, 9_000, 10**6]), st.integers(1, 7))
def test_bundles_hold_all_the_probability_and_fill_the_ranks(size, variables, ranks):
    random = np.random.default_rng(size)
    scenarios = Scenarios({"x": random.random(size)}, random.dirichlet(np.ones(size)))
    bundles, total = deal(scenarios, variables, ranks), np.zeros(size)
    for bundle in bundles:
        assert len(bundle.rows)
        np.add.at(total, bundle.rows, bundle.weights)
    assert total == pytest.approx(scenarios.probabilities)
    assert len(bundles) % ranks == 0


@pytest.mark.parametrize(
    ("ranks", "target", "case", "count"),
    [(2, "farmer", "textbook", None)],
)
def test_ranks_reach_the_extensive_form(monkeypatch, ranks, target, case, count):
    monkeypatch.setenv("PYTHONHASHSEED", str(ranks // 2))  # these shuffle mpi-sppy's sets
    (direct,) = commands.solve(load(target), Settings(scenarios=count), case=case).cases
    words = ["solve", target, "--case", case, "--method", "ph", "--json", "-"]
    run = on_ranks(ranks, *STOCHCHECK, *words, *(["--scenarios", count] if count else []))
    assert run.returncode == 0, run.stderr
    solver = json.loads(run.stdout)["cases"][0]["solver"]
    assert solver["first_stage"] == pytest.approx(direct.solver.first_stage, rel=1e-3)
    assert solver["objective"] == pytest.approx(direct.solver.objective, rel=1e-5)


@pytest.mark.parametrize("iterations", [1, 4])
def test_at_the_limit_nothing_is_optimal_and_the_bound_is_valid(iterations):
    solver = hedged(load("farmer"), iterations=iterations)
    assert (solver.status, solver.first_stage, solver.objective) == ("limit", None, None)
    assert 108390 <= solver.bound <= 115405.56


def test_a_model_not_known_to_be_convex_has_no_bound(tmp_path):
    study = load(write(tmp_path, TRACKING.replace("m.miss**2", "m.miss**2 + pyo.cos(m.miss)")))
    solver = hedged(study)
    assert (solver.optimum, solver.bound) == ("local", None)
    assert solver.first_stage == {"x": pytest.approx(3, rel=1e-3)}
    assert hedged(study, iterations=1).bound is None


@pytest.mark.parametrize(("objective_scale", "land"), [(1e-6, 1), (1e6, 1), (1, 1e5)])
def test_units_do_not_matter(objective_scale, land):
    study = load("farmer")
    factors = {
        "cost": objective_scale,
        "price": objective_scale,
        "land": land,
        "feed": land,
        "quota": land,
    }
    changes = {
        name: value * factors[kind]
        for name, value in study.cases["textbook"].items()
        if (kind := name.rpartition("_")[2]) in factors
    }
    solver = hedged(study, changes=changes, iterations=150)
    assert list(solver.first_stage.values()) == pytest.approx(np.array([170, 80, 250]) * land, 1e-3)
    assert solver.bound >= 108390 * objective_scale * land * (1 - 1e-12)


def test_an_optimum_at_zero_is_reached():
    solver = hedged(load("newsvendor"), Settings(scenarios=10), "closed")
    assert solver.first_stage == {"order": pytest.approx(0, abs=1e-6)}


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-8, 0), (1e8, 0), (1, 1e6)])
@pytest.mark.slow
def test_bundles_that_each_sit_in_a_smooth_valley_do_not_agree_at_once(tmp_path, unit, offset):
    """Alone they want 2 and 4, where nothing pulls on them. The steeper one wins: 3.8."""
    loss = f"{unit} * scenario['shift']**2 * m.miss**2 + {offset}"
    solver = hedged(load(write(tmp_path, TRACKING.replace("m.miss**2", loss))))
    assert solver.first_stage == {"x": pytest.approx(3.8, rel=1e-3)}


@pytest.mark.slow
def test_a_first_stage_that_only_one_scenario_limits_is_reached(tmp_path):
    line = "    m.rule = pyo.Constraint(expr=m.miss >= 0)\n    return m"
    solver = hedged(load(write(tmp_path, TRACKING.replace("    return m", line))))
    assert solver.first_stage == {"x": pytest.approx(4, rel=1e-4)}
    assert solver.objective == pytest.approx(2, rel=1e-4)
    assert solver.bound <= 2


def test_an_mpisppy_module_is_hedged(tmp_path):
    solver = hedged(load(write(tmp_path, MODULE)), Settings(scenarios=5))
    assert solver.first_stage == {"order": pytest.approx(40, rel=1e-3)}


@pytest.mark.parametrize(
    ("rule", "statuses"),
    [
        ("m.x <= -scenario['shift']", {"infeasible"}),
        ("m.x == scenario['shift']", {"limit", "error"}),
    ],
)
def test_an_infeasible_problem_is_never_solved(tmp_path, rule, statuses):
    line = f"    m.rule = pyo.Constraint(expr={rule})\n    return m"
    solver = hedged(load(write(tmp_path, TRACKING.replace("    return m", line))), iterations=20)
    assert solver.status in statuses
    assert solver.first_stage is None


@pytest.mark.slow
def test_each_rank_builds_its_own_scenarios_and_all_hear_of_an_error(tmp_path):
    line = (
        "    import os\n"
        "    if isinstance(scenario['shift'], float):\n"
        "        mark = os.environ['PMI_RANK'] + f\"-{scenario['shift']}\"\n"
        "        open(os.path.join(os.path.dirname(__file__), mark), 'w').close()\n"
        "        1 / (scenario['shift'] - 4)\n    m = pyo.C"
    )
    words = ["solve", write(tmp_path, TRACKING.replace("    m = pyo.C", line)), "--method", "ph"]
    assert on_ranks(2, *STOCHCHECK, *words).returncode == 0
    assert {file.name for file in tmp_path.glob("?-*")} == {"0-1.0", "1-3.0"}
    failed = on_ranks(2, *STOCHCHECK, *words, "--set", "b=3.0")
    assert (failed.returncode, failed.stderr.count("ZeroDivisionError")) == (2, 1)


def test_integers_are_refused(tmp_path):
    study = load(write(tmp_path, TRACKING.replace("bounds=(0, 100)", "domain=pyo.Integers")))
    with pytest.raises(InputError, match="'x' is an integer variable"):
        hedged(study)


@pytest.mark.parametrize("package", ["mpi4py", "mpisppy"])
def test_without_the_extra_the_message_names_it(monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=r"pip install '\.\[mpi\]'"):
        hedged(load("farmer"))
