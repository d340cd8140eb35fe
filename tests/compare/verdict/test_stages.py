"""Trees of three and more stages."""

from dataclasses import replace
from itertools import product

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
import stochcheck.solvers.plugin
from stochcheck import InputError, Study
from support.runs import write
from support.textbook import check
from support.written import built, claimed, convicted

STAGES = [{"sees": ["a"], "decides": ["y"]}, {"sees": ["b"]}]


@built(x=(None, None), y=(None, None))
def tracking(m, p, s):
    """The best x is E a, and then the best y is a + E b."""
    return (m.x - s["a"]) ** 2 + (m.y - s["a"] - s["b"]) ** 2


def tree(a, b, rule=None):
    study = Study(
        first_stage=["x"],
        uncertainty=lambda p: {"a": a, "b": b},
        model=tracking,
        stages=lambda p: STAGES,
    )
    recourse = rule and (lambda p, plan, s: {"y": rule(s["a"], s["b"])})
    return replace(claimed(study, first_stage={"x": 2}), recourse=recourse)


FINITE, CONTINUOUS = ([1.0, 3.0], [4.0, 6.0]), (stats.uniform(1, 2), stats.uniform(4, 2))


def savings():
    """Birge and Louveaux, Introduction to Stochastic Programming, section 1.2."""
    rates = [(1.25, 1.14), (1.06, 1.12)]
    paths = [
        (1 / 8, {f"r{t}{i}": path[t][i] for t in range(3) for i in range(2)})
        for path in product(rates, repeat=3)
    ]

    def model(p, s):
        m = pyo.ConcreteModel()
        m.hold = pyo.Var(range(3), range(2), domain=pyo.NonNegativeReals)
        wealth = [55, *(sum(s[f"r{t}{i}"] * m.hold[t, i] for i in range(2)) for t in range(3))]
        m.invest = pyo.Constraint(range(3), rule=lambda m, t: sum(m.hold[t, :]) == wealth[t])
        m.over, m.under = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.goal = pyo.Constraint(expr=wealth[3] - m.over + m.under == 80)
        m.utility = pyo.Objective(expr=m.over - 4 * m.under, sense=pyo.maximize)
        return m

    stages = [
        {"sees": [f"r{t}0", f"r{t}1"], "decides": [f"hold[{t + 1},{i}]" for i in range(2) if t < 2]}
        for t in range(3)
    ]
    return Study(
        first_stage=["hold[0,0]", "hold[0,1]"],
        uncertainty=lambda p: paths,
        model=model,
        stages=lambda p: stages,
    )


def test_the_published_plan_of_four_stages():
    study = claimed(savings(), first_stage={"hold[0,0]": 41.5, "hold[0,1]": 13.5}, objective=-1.514)
    assert check(study, rtol=2e-3).verdict == "agree"
    form = stochcheck.extensive_form(study)
    pyo.assert_optimal_termination(pyo.SolverFactory("stochcheck.ipopt").solve(form))
    assert pyo.value(form.objective) == pytest.approx(-1.514, abs=1e-3)


def test_the_value_of_a_tree():
    """Both variances are 1. With foresight nothing is lost, and the mean-value x is the best."""
    measures = stochcheck.value(tree(*FINITE)).cases[0].value
    assert measures == pytest.approx(
        {"rp": 2, "ev": 0, "eev": 2, "ws": 0, "vss": 0, "evpi": 2}, abs=1e-9
    )
    sampled = stochcheck.value(tree(*CONTINUOUS), scenarios=512, replications=2).cases[0]
    assert sampled.value["rp"] == pytest.approx(2 / 3, rel=0.1)


@pytest.mark.parametrize("laws", [FINITE, CONTINUOUS, (FINITE[0], CONTINUOUS[1])])
def test_a_rule_is_judged_by_what_it_has_seen(tmp_path, laws):
    assert check(tree(*laws, lambda a, b: a + 5), rtol=0.02).verdict == "agree"
    off = convicted(tree(*laws, lambda a, b: a + 5 + (a > 2.5)), tmp_path, rtol=0.02)
    assert (off.witness.kind, off.witness.quantity) == ("better_point", "y")
    ahead = convicted(tree(*laws, lambda a, b: a + b), tmp_path, rtol=0.02)
    assert "has not yet seen" in ahead.reason


def test_paths_share_a_node_while_they_look_the_same():
    paths = [(0.25, {"a": 1, "b": 0}), (0.25, {"a": 1, "b": 2}), (0.5, {"a": 3, "b": 9})]
    study = replace(tree(0, 0, lambda a, b: {1: 2, 3: 12}[a]), uncertainty=lambda p: paths)
    case = check(study)
    assert (case.verdict, case.solver.objective) == ("agree", pytest.approx(1.5))


def test_one_later_stage_is_a_two_stage_problem():
    study = replace(tree(*FINITE), stages=lambda p: [{"sees": ["a", "b"], "decides": ["y"]}])
    assert check(study).solver.objective == pytest.approx(1)


def test_two_trees_against_each_other(tmp_path):
    other = built(x=(None, None), y=(None, None))(
        lambda m, p, s: (m.x - s["a"]) ** 2 + (m.y - s["a"] - s["b"] - 1) ** 2
    )
    assert check(tree(*CONTINUOUS), against=tree(*CONTINUOUS)).verdict == "agree"
    convicted(tree(*FINITE), tmp_path, against=replace(tree(*FINITE), model=other))


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([{"sees": ["a"]}, {"sees": ["c"]}], "'c', which is no random value"),
        ([{"sees": ["a"]}, {"sees": []}], "no stage sees the random value 'b'"),
        ([{"sees": ["a"]}, {"sees": ["a", "b"]}], "'a' is seen in two stages"),
        ([{"sees": ["a"], "decides": ["x"]}, {"sees": ["b"]}], "'x' is decided in two stages"),
        ([{"sees": ["a"], "decides": ["z"]}, {"sees": ["b"]}], "stages names 'z'"),
    ],
)
def test_stages_that_do_not_fit_are_refused(stages, message):
    with pytest.raises(InputError, match=message):
        check(replace(tree(*FINITE), stages=lambda p: stages))


@pytest.mark.parametrize(
    ("law", "size"), [(list(range(10)), "1,000,000,000,000"), (stats.norm(), "")]
)
def test_a_huge_tree_is_refused_with_its_size(law, size):
    names = ["a", "b", *(f"c{k}" for k in range(10))]
    stages = [{"sees": [name]} for name in names]
    study = replace(
        tree(0, 0), uncertainty=lambda p: dict.fromkeys(names, law), stages=lambda p: stages
    )
    with pytest.raises(InputError, match=f"the scenario tree has {size}"):
        check(study)


MODULE = """\
import pyomo.environ as pyo
from mpisppy.scenario_tree import ScenarioNode

def scenario_creator(name, branching_factors=None):
    first, second = divmod(int(name[4:]), branching_factors[1])
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - first) ** 2 + (m.y - first - second) ** 2)
    m._mpisppy_node_list = [
        ScenarioNode("ROOT", 1, 1, 0, [m.x], m),
        ScenarioNode(f"ROOT_{first}", 1 / branching_factors[0], 2, 0, [m.y], m, parent_name="ROOT"),
    ]
    return m

def inparser_adder(cfg):
    cfg.multistage()

def kw_creator(cfg):
    return {"branching_factors": cfg.branching_factors}
"""


def test_a_multistage_module_of_mpi_sppy(tmp_path):
    """The variances of 0, 1, 2 and of 0, 1 are left."""
    pytest.importorskip("mpisppy")
    result = stochcheck.solve(write(tmp_path, MODULE), changes={"branching_factors": "3 2"})
    (case,) = result.cases
    assert (case.scenarios, case.solver.objective) == (6, pytest.approx(2 / 3 + 1 / 4))
