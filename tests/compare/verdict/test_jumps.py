"""`Expr_if`, `floor` and `ceil` of a variable. Each optimum is worked out piece by piece."""

import operator
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.environ import Expr_if as If
from scipy import stats

import stochcheck
from generator.jumps import Jumping

UNIFORM = {"d": stats.uniform(0, 200)}
FOUR = [
    (w, {"d": d, "p": 25 + d / 1e3}) for w, d in [(0.25, 50), (0.25, 100), (0.3, 150), (0.2, 200)]
]


def study(cost, claimed, uncertainty=None, row=None, **variable):
    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(**{"bounds": (0, 500), **variable})
        m.cost = pyo.Objective(expr=cost(m.x, s))
        if row:
            m.row = pyo.Constraint(expr=row(m.x))
        return m

    random = {"uncertainty": lambda p: uncertainty} if uncertainty else {}
    claim = {"first_stage": {"x": claimed}}
    return stochcheck.Study(
        first_stage=["x"], cases={"base": {}}, model=model, claim=lambda p: claim, **random
    )


def check(*arguments, settings=None, **more):
    return stochcheck.check(study(*arguments, **more), **settings or {}).cases[0]


def sold(x, s):
    return If(x <= s["d"], x, s["d"])


def discount(x, s):
    return If(x >= 100, 0.8 * x, x) + 0.01 * (x - 120) ** 2


#: The cost, its optimum, a wrong claim that is mostly the best of another piece, and the scenarios.
MODELS = {
    "a minimum": (lambda x, s: 10 * x - 25 * sold(x, s), 120, 110, UNIFORM),
    "two slopes": (
        lambda x, s: If(x >= s["d"], 10 * (x - s["d"]), 15 * (s["d"] - x)),
        120,
        110,
        UNIFORM,
    ),
    "a random slope": (
        lambda x, s: 10 * x - If(x < s["d"], s["p"] * x, s["p"] * s["d"]),
        150,
        140,
        FOUR,
    ),
    "a curved kink": (lambda x, s: If(x <= 3, (x - 5) ** 2, 2 * x - 2), 3, 3.5, None),
    "a tariff": (
        lambda x, s: If(x <= 100, 3 * x, If(x <= 200, 4 * x - 100, 6 * x - 500)) - 5 * x,
        200,
        100,
        None,
    ),
    "a discount": (discount, 100, 70, None),
    "one beyond a limit": (
        lambda x, s: If(x <= 100, x, 0.8 * x) + 0.01 * (x - 120) ** 2,
        100,
        70,
        None,
    ),
    "one for a vendor": (
        lambda x, s: If(x >= 150, 9 * x, 10 * x) - 25 * sold(x, s),
        150,
        120,
        UNIFORM,
    ),
    "a fixed charge": (lambda x, s: If(x > 0, 200, 0) + (x - 10) ** 2, 0, 10, None),
    "one by an equation": (lambda x, s: If(x == 0, 0, 200) + (x - 10) ** 2, 0, 10, None),
    "a window": (
        lambda x, s: If(pyo.inequality(300, x, 301), -1e6, 0) + (x - 10) ** 2,
        300,
        10,
        None,
    ),
    "one boundary twice": (
        lambda x, s: If(x >= 9, -50, 0) + If(x < 9, -20, 0) + (x - 4) ** 2,
        9,
        4,
        None,
    ),
    "a stockout": (lambda x, s: x + If(x < s["d"], 220, 0), 150, 100, FOUR),
    "a rare penalty": (
        lambda x, s: (x - 50) ** 2 / 100 + If(x < s["d"], s["fine"], 0),
        77,
        50,
        [(0.01, {"d": float(d), "fine": 5000.0 * (d == 77)}) for d in range(100)],
    ),
    "a small step in a large term": (
        lambda x, s: If(x >= 6, 1e9 - 2, 1e9) + (x - 5) ** 2,
        6,
        5,
        None,
    ),
    "trucks": (lambda x, s: 40 * pyo.ceil(x / 7.3) + (x - 30) ** 2, 29.2, 30, None),
    "whole lots": (lambda x, s: x * x / 50 - 3 * pyo.floor(x / 3.1), 24.8, 21.7, None),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_is_proved_and_another_piece_is_convicted(name):
    cost, right, wrong, uncertainty = MODELS[name]
    case = check(cost, right, uncertainty)
    assert (case.verdict, case.solver.optimum) == ("agree", "global"), case.reason
    assert list(case.solver.first_stage) == ["x"]
    assert check(cost, wrong, uncertainty).verdict == "disagree"


@pytest.mark.parametrize(
    ("cost", "right", "uncertainty"),
    [
        (
            lambda x, s: If(x <= s["d"], (x - s["d"]) ** 2, 3 * (x - s["d"]) ** 2),
            200 / (1 + 3**0.5),
            UNIFORM,
        ),
        (
            lambda x, s: If(abs(x - s["d"]) <= 9, (x - s["d"]) ** 2, 18 * abs(x - s["d"]) - 81),
            100,
            UNIFORM,
        ),
        (lambda x, s: If(x > 1e-9, x * pyo.log(x), 0) - x, 1, None),
    ],
)
def test_branches_that_meet_smoothly_and_guards_need_no_binary(cost, right, uncertainty):
    case = check(cost, right, uncertainty)
    assert (case.verdict, case.solver.route) == ("agree", "embedded")


def test_a_jump_in_a_row_is_crossed():
    def budget(x):
        return If(x >= 100, 0.8 * x, x) <= 90

    verdicts = [check(lambda x, s: -x, x, row=budget).verdict for x in (112.5, 90)]
    assert verdicts == ["agree", "disagree"]


@pytest.mark.parametrize(
    "more", [{"domain": pyo.Integers}, {"bounds": None}, {"settings": {"plain": True}}]
)
def test_a_discount_is_found_however_the_model_is_built(more):
    assert [check(discount, x, **more).verdict for x in (100, 70)] == ["agree", "disagree"]


@pytest.mark.parametrize(
    ("cost", "right", "wrong"),
    [
        (lambda x, s: If(x < 100, 0, 500) + (x - 110) ** 2, 99, 110),
        (lambda x, s: If(x > 100, -50, 0) + 0.1 * x, 101, 0),
        (lambda x, s: If(0.3 * x > 30.15, -50, 0) + 0.1 * x, 101, 0),
        (lambda x, s: 40 * pyo.floor(x / 12) + (x - 50) ** 2, 47, 50),
        (lambda x, s: -40 * pyo.ceil(x / 12) + (x - 44) ** 2, 49, 44),
    ],
)
def test_an_integer_takes_a_whole_step_onto_an_open_side(cost, right, wrong):
    verdicts = [check(cost, x, domain=pyo.Integers).verdict for x in (right, wrong)]
    assert verdicts == ["agree", "disagree"]


@pytest.mark.parametrize(
    "limit", [{"bounds": (0, 100)}, {"row": lambda x: x <= 100}, {"row": lambda x: 0.1 * x <= 10}]
)
@pytest.mark.parametrize(("holds", "right"), [(operator.gt, 90), (operator.ge, 100)])
def test_a_limit_on_the_threshold_reaches_only_a_closed_side(limit, holds, right):
    def cost(x, s):
        return If(holds(x, 100), -500, 0) + (x - 90) ** 2

    assert [check(cost, x, **limit).verdict for x in (right, 190 - right)] == ["agree", "disagree"]


def test_two_sides_that_exclude_each_other_are_never_both_counted_on():
    made = Jumping(198)  # it would gain from x < demand with no shortage
    (case,) = stochcheck.check(made.study(made.claims()["agree"])).cases
    assert (case.verdict, "do not let it reach" in case.reason) == ("inconclusive", True)


@pytest.mark.parametrize("choice", [{"solver": "embedded"}, {"solver_options": {"max_iter": 500}}])
def test_a_solver_that_cannot_see_across_a_jump_confirms_nothing(choice):
    def cost(x, s):
        return If(pyo.inequality(300, x, 300.001), -1e6, 0) + (x - 10) ** 2

    case = check(cost, 10, settings=choice)
    assert (case.verdict, "Try without --solver" in case.reason) == ("inconclusive", True)
    assert check(cost, 20, settings=choice).verdict == "disagree"


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, s: If(x >= 100, 0.8 * x, x) - 0.9 * x,
        lambda x, s: If(x >= 1000, 50 - 0.001 * x, (x - 5) ** 2),
    ],
)
def test_a_point_that_only_a_big_m_stops_is_no_optimum(cost):
    case = check(cost, 100, bounds=(0, None))
    assert (case.verdict, "unbounded" in case.reason) == ("inconclusive", True)


@pytest.mark.parametrize(("centre", "right"), [(0, 3e9), (4e9, 4e9)])
def test_a_threshold_shows_the_size_of_a_variable_with_no_bounds(centre, right):
    def cost(x, s):
        return If(x >= 3e9, -10, 0) + ((x - centre) / 1e9) ** 2

    assert [check(cost, x, bounds=None).verdict for x in (right, 0)] == ["agree", "disagree"]


def test_a_jump_to_a_branch_that_is_not_defined_everywhere_confirms_nothing():
    case = check(lambda x, s: If(x > 3, pyo.sqrt(x - 3) - 50, 0) + (x - 1) ** 2, 1)
    assert (case.verdict, "the objective jumps" in case.reason) == ("inconclusive", True)


def test_the_evidence_from_beside_a_jump_holds_on_the_written_model(tmp_path):
    (tmp_path / "lots.py").write_text(
        "import pyomo.environ as pyo\n"
        "def model(p):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var(bounds=(0, 500))\n"
        "    m.cost = pyo.Objective(expr=pyo.Expr_if(0.1 * m.x > 3, 0, 200) + (m.x - 20) ** 2)\n"
        "    return m\n"
        "def claim(p):\n"
        "    return {'first_stage': {'x': 20}}\n"
    )
    words = ["-m", "stochcheck", "check", "lots.py", "--witness", "evidence.py"]
    codes = [
        subprocess.run([sys.executable, *each], cwd=tmp_path, capture_output=True).returncode
        for each in (words, ["evidence.py"])
    ]
    assert codes == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 5, 9, 15, 18, 40, 60, 157, 269])
def test_a_generated_model_gets_both_verdicts(seed):
    made = Jumping(seed)
    for verdict, claimed in made.claims().items():
        assert stochcheck.check(made.study(claimed)).verdict == verdict
