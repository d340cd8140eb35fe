"""A checked point is made by the recheck alone, and never changes."""

import ast
import pickle
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from stochcheck import Scenarios
from stochcheck.solvers import problem
from stochcheck.solvers.verify.bounds import Bound, with_bound
from stochcheck.solvers.verify.point import Assembly, Point

SOLVERS = Path(problem.__file__).resolve().parent
SCENARIOS = Scenarios({"d": np.array([1.0, 2.5, 4.0])})


def stock(s, domain=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(domain=domain), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x + m.short >= s["d"])
    m.cost = pyo.Objective(expr=m.x + 2 * m.short)
    return m


@pytest.fixture(scope="module")
def solution():
    return problem.Problem(stock, ["x"]).solve(SCENARIOS)


def test_no_array_of_a_point_can_be_written_to(solution):
    point = solution.point
    some = np.array([True, False, False])
    joined = point.with_lines(np.array([0]), point.take(some))
    for each in (point, point.take(some), joined, pickle.loads(pickle.dumps(point))):
        assert not any(lines.flags.writeable for lines in vars(each).values())


def test_lines_pass_only_if_they_passed_before(solution):
    point, some = solution.point, np.array([True, False, False])
    one, others = point.refused(~some), point.refused(some)
    assert point.passed.all()
    assert one.or_else(one).passed.tolist() == some.tolist()
    assert one.or_else(others).passed.all()
    lines = Assembly(3)
    lines.put(np.array([0]), point.take(some))
    assert lines.point().passed.tolist() == some.tolist()


def test_a_point_is_proved_only_if_it_passed_and_each_gap_is_closed(solution):
    task, point, closed = solution.task, solution.point, Bound((1e-9, 0.0), (1e-8, 1e-12))
    assert with_bound(task, point, closed).proved.all()
    assert not with_bound(task, point.refused(), closed).proved.any()
    assert not with_bound(task, point, Bound()).proved.any()
    doubted = with_bound(task, point, Bound((0.0, 1e-9), (1e-8, 1e-12)), is_doubted=True)
    assert not doubted.proved.any()
    assert np.isinf(doubted.errors).all()


def test_nothing_outside_verify_constructs_a_point():
    own = set(Point.__annotations__) - {"objectives", "slopes", "gaps"}
    for folder in ("solvers", "compare"):
        for path in (SOLVERS.parent / folder).rglob("*.py"):
            if path.parent == SOLVERS / "verify":
                continue
            for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                name = ast.unparse(call.func) if isinstance(call, ast.Call) else None
                assert name != "Point", path
                if name == "replace":
                    assert not ast.unparse(call.args[0]).endswith("point"), path
                    assert not own & {keyword.arg for keyword in call.keywords}, path


def test_every_point_of_a_solve_comes_from_verify(monkeypatch):
    makers, freeze = set(), Point.__post_init__

    def noted(point):
        frame = sys._getframe(2)
        while frame.f_globals["__name__"] == "dataclasses":
            frame = frame.f_back
        makers.add(frame.f_globals["__package__"])
        freeze(point)

    monkeypatch.setattr(Point, "__post_init__", noted)
    whole = problem.Problem(lambda s: stock(s, pyo.NonNegativeIntegers), ["x"])
    assert whole.solve(SCENARIOS).point.proved.all()
    assert whole.solve_recourse(SCENARIOS, {"x": 2}).point.passed.all()
    assert makers == {"stochcheck.solvers.verify"}
