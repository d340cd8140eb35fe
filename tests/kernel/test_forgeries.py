"""False statements, each with a proof that would hold but for one condition."""

import pytest

from stochcheck.kernel.blocks import Block
from stochcheck.kernel.bounds import Region, narrow, replay
from stochcheck.kernel.claims import tolerance
from stochcheck.kernel.expectation import Expectation
from stochcheck.kernel.intervals import INFINITY, MINUS_INFINITY
from stochcheck.kernel.limits import UnprovedError
from stochcheck.kernel.model import Model
from stochcheck.kernel.points import FeasiblePoint
from support.certificates import (
    FREE,
    POSITIVE,
    at_work,
    box,
    case,
    formula,
    interval,
    is_proved,
    model,
    outcome,
    problem,
    q,
)

WHOLE = [[0, ["lattice", 0, 1]]]
UNIFORM = ["polygon", [0, 1, 1, 1]]
LEAF = ["leaf"]
#: The least x from 1 on is 1, and the row's dual is 1.
FROM_ONE = model("x", {"x": (0, 9)}, {"least": (1, "x", None)})
PLAIN, PRICED = ["objective", [], []], ["objective", [[0, 1]], []]


@pytest.fixture(autouse=True)
def _working():
    with at_work():
        yield


def refusal(words):
    return pytest.raises(UnprovedError, match=words)


def proof(x, level, *steps, **more):
    return {"point": None if x is None else {"values": x}, "level": level, "steps": steps, **more}


def test_a_tolerance_is_relative_to_the_larger_size_or_the_floor():
    assert tolerance(q(9), q(0.1), q(0)) == interval(8.1, 10)
    assert tolerance(q(-9), q(0.1), q(5)) == interval(-10, -8.1)
    assert tolerance(q(1), q(0.1), q(20)) == interval(-1, 3)
    assert tolerance(q(0), q(0.1), q(0)) == interval(0, 0)


@pytest.mark.parametrize(
    ("claimed", "given", "words"),
    [
        ({"first_stage": {"x": 2}}, proof([1], 1, PRICED, LEAF), "not within tolerance"),
        ({"first_stage": {"x": 2}}, proof([2], 1, PRICED, LEAF), "level is below"),
        ({"first_stage": {"x": 2}}, proof([2], 2, PRICED, LEAF), "outside the tolerance"),
        ({"first_stage": {"x": 2}}, proof([2], 2), "without a leaf"),
        ({"first_stage": {"x": 1}}, proof([1], 1, PRICED, LEAF, LEAF), "more steps"),
        ({"first_stage": {"x": 2}}, proof([2], 2, ["split", 0, 2], PRICED, LEAF), "outside the"),
        ({"first_stage": {"x": 0}}, proof([0], 0, ["objective", [], []], LEAF), "satisfy 'least'"),
        ({"first_stage": {"x": 9}}, proof([9], 9, ["rows", [[0, -1]], []], LEAF), "is negative"),
        ({"first_stage": {"y": 1}}, proof([1], 1, PRICED, LEAF), "no 'y'"),
        ({"objective": 2}, proof([2], 2, PRICED, LEAF), "not shown to fit"),
        ({"objective": 0.5}, proof([1], 1, PRICED, LEAF), "not shown to fit"),
        ({"objective_at_least": 1.01}, proof([2], 2, PRICED, LEAF), "not shown to fit"),
        ({"objective_at_most": 0.99}, proof([1], 1, PRICED, LEAF), "not shown to fit"),
        ({"duals": {"least": 2}}, proof([1], 1, PRICED, LEAF), "not enclosed"),
        ({"duals": {"least": 2}}, proof([1], 1, PRICED, LEAF, prices=[[[0, 1]], []]), "not the cl"),
        ({"duals": {"least": -1}}, proof([1], 1, PRICED, LEAF, prices=[[[0, 1]], []]), "not the c"),
        ({"duals": {"least": 2}}, proof([1], 1, PRICED, LEAF, prices=[[[0, 2]], []]), "exactly"),
        (
            {"duals": {"least": 2}},
            proof([1], 1, PRICED, LEAF, shifts=[["least", 1, {"values": [3]}]]),
            "not enclosed",
        ),
        (
            {"duals": {"least": 0}, "floors": {"duals": {"least": 1}}},
            proof([1], 1, PRICED, LEAF, shifts=[["least", s, {"values": [1]}] for s in (1, -1)]),
            "satisfy 'least'",
        ),
    ],
)
def test_a_wrong_claim_is_not_proved_right(claimed, given, words):
    assert words in outcome(case(FROM_ONE, "agree", proof=given, **claimed))


@pytest.mark.parametrize(
    ("claimed", "given"),
    [
        ({"first_stage": {"x": 1}}, proof([1], 1, PRICED, LEAF)),
        ({"first_stage": {"x": 1}}, proof([1], 2, PRICED, LEAF)),
        ({"first_stage": {"x": 1}}, proof([1], None, LEAF)),
        ({"first_stage": {"x": 1}}, proof(None, 0.5, PRICED, LEAF)),
        ({"first_stage": {"x": 0.999}}, proof(None, None, ["rows", [[0, 1]], []], LEAF)),
        ({"objective": 1}, proof([2], 2, PRICED, LEAF)),
        ({"objective": 0.999}, proof([2], 2, PRICED, LEAF)),
        ({"objective_at_least": 0.5}, proof([1], 1, PRICED, LEAF)),
        ({"objective_at_most": 2}, proof([1], 1, PRICED, LEAF)),
        (
            {"duals": {"least": 1}},
            proof([1], 1, PRICED, LEAF, shifts=[["least", 1, {"values": [5]}]]),
        ),
        ({"duals": {"least": 1}}, proof(None, 1, LEAF, shifts=[["least", 1, {"values": [2]}]])),
        ({"objective": 1}, {"ray": {"values": [[1, 0]]}}),
        ({"objective": 1}, {"ray": {"values": [[1, -1]]}}),
    ],
)
def test_a_right_claim_is_not_proved_wrong(claimed, given):
    assert not is_proved(case(FROM_ONE, "disagree", proof=given, **claimed))


def test_the_honest_proofs_of_those_hold():
    shifts = [["least", 1, {"values": [2]}], ["least", -1, {"values": [0]}]]
    bounds = {"objective": 1, "objective_at_least": 0.5, "objective_at_most": 2}
    for more in ({"shifts": shifts}, {"prices": [[[0, 1]], []]}):
        given = proof([1], 1, PRICED, LEAF, **more)
        assert is_proved(case(FROM_ONE, "agree", {"x": 1}, given, duals={"least": 1}, **bounds))
        assert not is_proved(case(FROM_ONE, "inconclusive", {"x": 1}, given))
    assert is_proved(case(FROM_ONE, "disagree", {"x": 2}, proof([1], 1.5, PLAIN, LEAF)))
    assert is_proved(case(FROM_ONE, "disagree", {"x": 10}, proof(None, None)))


def test_each_end_of_the_objective_is_taken_from_its_own_bound():
    """The point is at 2, and the bounds on the two sides of the split are 0 and 1."""
    steps = [["split", 0, 1], PLAIN, LEAF, PLAIN, LEAF]
    assert outcome(case(FROM_ONE, "agree", {}, proof([2], 3, *steps))).optimum == interval(0, 2)
    for claimed in (0.5, 1):
        assert not is_proved(
            case(FROM_ONE, "disagree", {}, proof([2], 3, *steps), objective=claimed)
        )
    root = outcome(case(model("sqrt(x)", {"x": (2, 3)}), "agree", {}, proof([2], 2, PLAIN, LEAF)))
    assert root.optimum.low**2 < 2 < root.optimum.high**2


@pytest.mark.parametrize("row", [(3, "3*x", None), (3, "3*x", 3), (None, "-3*x", -3)])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_dual_has_the_size_and_sign_of_its_row(row, sense):
    given, side = (
        model(f"{6 * sense} * x", {"x": FREE}, {"row": row}, sense=sense),
        1 if row[0] else -1,
    )
    y = -2 if row[0] == row[2] else 2
    shifts = [["row", 0.3 * side * s, {"values": [f"{10 + s}/10"]}] for s in (1, -1)]
    for more in ({"prices": [[[0, y]], []]}, {"shifts": shifts}):
        found = proof([1], 6, ["objective", [[0, y]], []], LEAF, **more)
        assert is_proved(case(given, "agree", {}, found, duals={"row": 2 * side * sense}))


def test_a_point_that_is_not_optimal_shows_no_dual():
    """The point at 2 would suit the dual 2, and the bound 0 would suit the dual 0."""
    shifts = [["least", 0.5, {"values": [3]}], ["least", -0.5, {"values": [1]}]]
    for dual, more in ((2, {"shifts": shifts}), (0, {"prices": [[], []]})):
        found = proof([2], 2, PLAIN, LEAF, **more)
        assert not is_proved(case(FROM_ONE, "agree", {}, found, duals={"least": dual}))
    for shift in (["least", 0, {"values": [1]}], ["other", 1, {"values": [1]}]):
        found = proof([1], 1, PRICED, LEAF, shifts=[shift])
        assert "a shift" in outcome(case(FROM_ONE, "agree", {}, found, duals={"least": 1}))


def test_a_case_without_a_verdict_is_not_proved():
    assert not is_proved(case(FROM_ONE, "inconclusive", {"x": 10}, proof(None, None)))


def test_a_model_without_a_least_value_has_no_right_claim():
    given = model("y", {"x": (1, 1), "y": FREE})
    assert "bounded" in outcome(case(given, "agree", {"x": 1}, proof([1, 0], 0, LEAF)))


@pytest.mark.parametrize("objective", ["exp(-x)", "x", "-log(1 + 1 / (1 + x))"])
def test_a_ray_must_fall_at_an_undiminished_rate(objective):
    given = model(objective, {"x": POSITIVE})
    assert "does not fall" in outcome(case(given, "disagree", {}, {"ray": {"values": [[0, 1]]}}))


def test_a_ray_must_fall_wherever_its_direction_ends():
    """The row makes y = 1, where the objective is flat; at the centre it seems to fall."""
    given = model("x * (y - 1)", {"x": POSITIVE, "y": FREE}, {"one": (1, "y", 1)})
    ray = {"values": [[0, 1], 0], "directions": [[0, [[1, 2]]]]}
    assert "does not fall" in outcome(case(given, "disagree", {}, {"ray": ray}))


@pytest.mark.parametrize(
    ("domain", "claimed", "is_exact"),
    [
        (["lattice", 0, 1], 1999, True),
        (["lattice", 0, 1], 1999.5, False),
        (None, 1999, False),
        (["lattice", 0, 0.5], 1999, False),
        (["lattice", 0.5, 1], 1999, False),
        (["members", 2000], 1999, False),
    ],
)
def test_only_a_whole_claim_of_an_integer_is_exact(domain, claimed, is_exact):
    given = model("x", {"x": (2000, None)}, discrete=domain and [[0, domain]])
    assert is_proved(case(given, "disagree", {"x": claimed}, proof(None, None))) is is_exact


@pytest.mark.parametrize(
    ("objective", "rows", "more"),
    [
        ("-(x**2)", {}, {}),
        ("x", {"other": (0.25, "x**2", None)}, {}),
        ("x", {"fine": (0, "x", None), "other": (1, "x**2", 1)}, {}),
        ("x + 0 * sqrt(x**2 - 0.25)", {}, {}),
        ("x + 0 / x", {}, {}),
        ("x", {}, {"discrete": WHOLE}),
    ],
)
def test_a_problem_that_is_not_convex_is_not_called_so(objective, rows, more):
    assert not problem(objective, {"x": (-2, 2)}, rows, **more).is_convex


def test_duals_are_enclosed_only_in_a_convex_problem():
    """The least value is flat where the row's limit is, but falls once that has moved by 2."""
    given = model("-max(x - 1, 0)", {"x": (0, 9)}, {"most": (None, "x", 0)})
    steps = ["rows", [[0, 1]], []], ["kink", 0], ["objective", [], []], LEAF, ["rows", [[1, 1]], []]
    found = proof([0], 0, *steps, LEAF, shifts=[["most", 2, {"values": [2]}]])
    assert "convex" in outcome(case(given, "disagree", {}, found, duals={"most": 0}))


@pytest.mark.parametrize(
    ("objective", "rows", "more", "point", "words"),
    [
        ("x", {}, {}, [3], "outside a variable's bounds"),
        ("x", {}, {}, [-3], "outside a variable's bounds"),
        ("x", {}, {"discrete": WHOLE}, [0.5], "cannot take"),
        ("x", {}, {"discrete": WHOLE}, [[0, 1]], "cannot take"),
        ("x", {}, {"discrete": [[0, ["members", 1, -1]]]}, [0], "cannot take"),
        ("x", {}, {"discrete": [[0, ["lattice", 0.5, 1]]]}, [1], "cannot take"),
        ("x / x", {}, {}, [0], "defined"),
        ("0 * log(x)", {}, {}, [0], "defined"),
        ("0 * log(x)", {}, {}, [-1], "defined"),
        ("0 * log10(x)", {}, {}, [-1], "defined"),
        ("sqrt(x) ** 2", {}, {}, [-1], "defined"),
        ("0 * x ** -0.5", {}, {}, [0], "defined"),
        ("x", {"row": (1, "x", 1)}, {}, [0], "satisfy"),
        ("x", {"row": (1, "x", 1)}, {}, [2], "satisfy"),
        ("x", {"row": (0, "x", 1)}, {}, [2], "satisfy"),
        ("x", {"row": (0, "x", 1)}, {}, [-1], "satisfy"),
    ],
)
def test_a_point_that_is_not_feasible(objective, rows, more, point, words):
    with refusal(words):
        FeasiblePoint(problem(objective, {"x": (-2, 2)}, rows, **more), {"values": point})


@pytest.mark.parametrize(
    "limits", [("sqrt(2)", None), (None, "-sqrt(2)"), (-9, "-sqrt(2)"), ("sqrt(2)", 9)]
)
def test_a_bound_that_is_not_rational_still_binds(limits):
    with refusal("a bound"):
        FeasiblePoint(problem("x", {"x": limits}), {"values": [0]})


def test_a_direction_must_reach_the_solution_of_its_row():
    def point(rows, *lengths, bounds=FREE):
        directions = [[row, [[row, length]]] for row, length in enumerate(lengths)]
        given = problem("3*x", {"x": bounds, "y": FREE}, rows)
        return FeasiblePoint(given, {"values": [1.4, 0], "directions": directions})

    root = {"root": (2, "x**2", 2)}
    assert point(root, 0.1).objective() == interval(3.9, 4.5)
    assert point(root, 0.1).box[0] == interval(1.3, 1.5)
    for length in (0.01, -0.1):
        with refusal("satisfy 'root'"):
            point(root, length)
    with refusal("satisfy 'root'"):  # the row's slope is large enough at only one end
        point({"root": (1.5, "x**2 + 2", 1.5)}, 1)
    with refusal("bounds"):
        point(root, 0.1, bounds=(0, 1.41))
    with refusal("satisfy 'most'"):
        point(root | {"most": (None, "x", 1.41)}, 0.1)
    with refusal("satisfy 'one'"):
        point({"one": (1.4, "x + y", 1.4), "other": (1.41, "x + y", 1.41)}, 0.1, 0.2)
    with refusal("singular"):
        point({"one": (1.4, "x", 1.4), "other": (None, "(x - 1.3) ** 2.5", 1)}, 0.1)


@pytest.mark.parametrize(
    ("text", "limits", "step", "words"),
    [
        ("x**3", (0, 1), ["tangent", [-1]], "outside its block's box"),
        ("-(x**2)", (-1, 1), ["tangent", [0]], "convex"),
        ("x**2 - x**4", (-2, 2), ["bowl", [0], [1], [0.1]], "convex"),
        ("sqrt(x)**3 / x", (0, 1), ["slopes", [0]], "singular at the point"),
        ("1 / x", (-1, 1), ["slopes", [1]], "singular inside"),
        ("1 / x**2 + x", (-1, 1), ["slopes", [1]], "singular inside"),
        ("log(x) + x", (-1, 1), ["slopes", [1]], "singular inside"),
        ("sqrt(x**2 * (x - 1)**2)", (-1, 2), ["curvature", [2], [0]], "singular inside"),
        ("x**2", (-1, 1), ["curvature", [1], [2.1]], "curvature"),
        ("x**4", (-1, 1), ["bowl", [0], [0.1], [0.5]], "curvature"),
        ("x**2", (-9, 9), ["bowl", [1], [2], [0.5]], "rise"),
        ("x**2", (-9, 9), ["bowl", [-1], [2], [0.5]], "rise"),
        ("x**2", (-9, 9), ["bowl", [1], [2], [0]], "radius"),
        ("x**2", (0, 1), ["split", 0, 2], "outside its box"),
        ("x**2", (0, 1), ["split", 0, -1], "outside its box"),
        ("x**2", (0, 1), ["split", 0, 0.5], "has no bound"),
    ],
)
def test_a_rule_whose_conditions_fail(text, limits, step, words):
    with refusal(words):
        list(Block(formula(text)).replay(box(limits), [step]))


def test_a_rules_conditions_hold_in_every_column():
    block = Block(formula("x**3 + y**3"))
    with refusal("outside its block's box"):
        list(block.replay(box((0, 1), (0, 1)), [["tangent", [0, -1]]]))
    with refusal("radius"):
        list(block.replay(box((0, 1), (0, 1)), [["bowl", [0, 0], [0, 0], [1, 0]]]))
    with refusal("more steps"):
        list(block.replay(box((0, 1), (0, 1)), [["range"], ["range"]]))


def test_a_bound_at_an_irrational_value_is_below_it():
    ((low, _),) = Block(formula("sqrt(x)")).replay(box((2, 3)), [["slopes", [2]]])
    assert q(1.99) < low**2 < 2


def test_each_rule_gives_the_bound_of_its_theorem():
    def bounds(text, limits, *steps):
        return list(Block(formula(text)).replay(box(*limits), list(steps)))

    whole = box((-1, 3))
    assert bounds("x**2 - x", [(-1, 3)], ["range"]) == [(-3, whole)]
    assert bounds("x**2", [(-1, 3)], ["slopes", [1]]) == [(-11, whole)]
    assert bounds("x**2", [(-1, 3)], ["tangent", [1]]) == [(-3, whole)]
    assert bounds("x**2", [(-1, 3)], ["curvature", [1], [1]]) == [(-1, whole)]
    assert bounds("x**2", [(-1, 3)], ["split", 0, 2], ["range"], ["range"]) == [
        (0, box((-1, 2))),
        (4, box((2, 3))),
    ]
    assert bounds("log(x)", [(-2, -1)], ["range"]) == []
    assert bounds("x**2 + y**2", [FREE, FREE], ["bowl", [1, -1], [2, 2], [4, 5]]) == [
        (0, box((-3, 5), (-6, 4))),
        (9, box(FREE, FREE)),
    ]


def test_a_lagrangian_keeps_every_point_below_the_level():
    def left(objective, limits, level, kind="objective", rows=None, trees=()):
        given = problem(objective, dict(zip("xy", limits, strict=False)), rows)
        multipliers = [(0, q(2))] if rows else []
        return narrow(given, Region(given.box), level, kind, multipliers, list(trees))

    assert left("2*x - y + 1", [(1, 9), (-9, 3)], q(4)) == (box((1, 3), (-1, 3)), 0)
    assert left("2*x - y + 1", [(1, 9), (-9, 3)], INFINITY) == (box((1, 9), (-9, 3)), 0)
    assert left("x + y", [FREE, (1, 9)], q(4)) == (box((None, 3), (1, 9)), MINUS_INFINITY)
    assert left("x + y", [FREE, FREE], q(4)) == (box(FREE, FREE), MINUS_INFINITY)
    assert left("x + sqrt(2)", [(0, 9)], q(4)).lower ** 2 < 2
    assert left("x*y", [(2, 2), (1, 9)], q(4)) == (box((2, 2), (1, 2)), 2)
    assert left("x", [(1, 9)], q(1)).box is None
    assert left("log(x)", [(-2, -1)], q(1)).box is None
    most = {"most": (None, "x", 1)}
    assert left("x", [(1, 9)], q(-5), "rows", most) == (box((1, 1)), MINUS_INFINITY)
    assert left("x", [(2, 9)], q(9), "rows", most).box is None
    cuts = [step for at in (-2, -1, 1, 2) for step in (["split", 0, at], ["range"])]
    # The row holds at 0, where the lower part has just the bound 0.
    lopsided = [[0, [["split", 0, 0], ["range"], ["range"]]]]
    assert left("x", [(-1, 3)], q(9), "rows", {"most": (None, "-(x**3)", 0)}, lopsided).box == box(
        (-1, 3)
    )
    trees = [[0, [*cuts, ["range"]]]]
    assert left("x**2 + y", [(-9, 9), (1, 9)], q(3), trees=trees) == (box((-2, 2), (1, 3)), 1)


@pytest.mark.parametrize(
    ("domain", "at", "expected"),
    [
        (None, 2, [(-0.5, 2), (2, 9.5)]),
        (["lattice", 0, 1], 2, [(0, 2), (3, 9)]),
        (["lattice", 0, 1], 2.5, [(0, 2), (3, 9)]),
        (["lattice", 0.25, 2], 2, [(0.25, 0.25), (2.25, 8.25)]),
        (["members", 9.5, 2, 4, -0.5, 20], 2, [(-0.5, 2), (4, 9.5)]),
    ],
)
def test_a_split_loses_no_value(domain, at, expected):
    given = problem("x", {"x": (-0.5, 9.5)}, discrete=domain and [[0, domain]])
    found = replay(given, given.box, INFINITY, [["split", 0, at], LEAF, LEAF])
    assert [region.box for region in found] == [box(each) for each in expected]


def test_a_kink_is_split_into_both_its_sides():
    given = problem("max(x, 0)", {"x": (-2, 3)}).lifted
    assert (given.objective, given.rows[0][:2]) == (formula("y"), (formula("y - z - x"), True))
    found = replay(given, given.box, INFINITY, [["kink", 0], LEAF, LEAF])
    sides = [box((-2, 3), (0, 0), (0, 2)), box((-2, 3), (0, 3), (0, 0))]
    assert [region.box for region in found] == sides


def test_a_branch_that_is_not_taken_takes_no_point_away():
    assert not problem("max(log(x), 0) if 1 < 0 else x", {"x": FREE}).lifted.rows


def test_a_kink_of_data_alone_has_no_columns():
    assert not problem("x * max(t, 0) + abs(log(2))", {"x": FREE}, law=UNIFORM).kinks


def test_models_that_have_no_problem():
    with refusal("bounds cross"):
        problem("x", {"x": (1, 0), "y": FREE})
    with refusal("above zero"):
        problem("x ** y", {"x": (0, 1), "y": FREE})
    assert problem("x ** y", {"x": (0.5, 1), "y": FREE}).objective == formula("exp(y * log(x))")


def test_an_averaged_row_needs_each_scenario_and_each_limit():
    given = model("x", {"x": FREE}, {"mean": (1, "x", 2)}, averaged=[0])
    (form,) = given["forms"]
    given["scenarios"].append([1, 1, []])
    given["forms"].append(form | {"constraints": [[*form["constraints"][0][:3], None]]})
    assert [row.formula for row in Model(given).problem([0, 1]).rows] == [formula("1 - x")]
    given["forms"][1]["constraints"] = []
    with refusal("not in every scenario"):
        Model(given).problem([0, 1])


def test_scenarios_share_what_they_should():
    scenarios = [(1, [1, 0]), (1, [2, 5]), (2, [3, 1])]
    rows = {"each": ("a", "z", None), "mean": ("a", "z", "b + 9")}
    variables = {"x": ("a", "b + 9"), "y": ("b", None), "z": FREE}
    more = {"first_stage": 1, "nodes": [[1, [0, 0, 1]]], "averaged": [1]}
    given = problem("a*x + y + z", variables, rows, scenarios=scenarios, **more)
    names = "xuvwyz"  # x, then y at the first node, z twice, y at the second node, and z
    assert given.objective == formula("2.25*x + u/2 + v/4 + w/4 + y/2 + z/2", names)
    assert given.box == box((3, 9), (5, None), FREE, FREE, (1, None), FREE)
    mean = "(v + w + 2*z) / 4"
    expected = ["1 - v", "2 - w", "3 - z", f"2.25 - {mean}", f"{mean} - 10.75"]
    assert [row.formula for row in given.rows] == [formula(text, names) for text in expected]


def test_recourse_is_judged_at_the_claimed_first_stage():
    given = model(
        "x + y/2",
        {"x": (1, 9), "y": POSITIVE},
        {"meet": ("a", "x + y", None)},
        scenarios=[(1, [0]), (1, [5])],
        first_stage=1,
    )
    whole = proof([1, 0, 4], 2, ["objective", [[1, 0.25]], []], LEAF)

    def with_recourse(verdict, x, scenario, y, own, main=whole):
        claims = [{"scenario": scenario, "values": {"y": y}, "proof": own}]
        recourse = {"first_stage": [x], "claims": claims}
        return outcome(case(given, verdict, {"x": 1}, main, recourse=recourse))

    priced = ["objective", [[0, 0.5]], []]
    assert with_recourse("agree", 1, 1, 4, proof([4], 3, priced, LEAF)).later
    assert "not for the claimed" in with_recourse("agree", 2, 1, 3, proof([3], 3.5, priced, LEAF))
    assert "outside the" in with_recourse("agree", 1, 0, 4, proof([4], 3, priced, LEAF))
    assert with_recourse("disagree", 1, 1, 5, proof([4], 3.1, PLAIN, LEAF), None).fault
    assert "nothing" in with_recourse("disagree", 1, 1, 4, proof([4], 3, priced, LEAF), None)
    nudged = proof([3.9991], 3.001, PLAIN, LEAF)
    assert "not for the claimed" in with_recourse("disagree", 1.0009, 1, 4.0035, nudged, None)
    given["nodes"] = [[1, [0, 0]]]
    assert "joined" in with_recourse("disagree", 1, 0, 4, proof([0], 1.1, LEAF), None)


@pytest.mark.parametrize("scenario", [0, None])
def test_later_values_that_are_each_optimal_must_be_so_together(scenario):
    more = {} if scenario == 0 else {"nodes": [[0, [0]]]}
    variables = {"x": POSITIVE, "y": POSITIVE}
    given = model("0", variables, {"one": (1, "x + y", 1)}, first_stage=0, **more)
    claims = [
        {"scenario": scenario, "values": {name + "@0" * bool(more): 1}, "proof": own}
        for name, own in (
            ("x", proof([1, 0], 0, PLAIN, LEAF)),
            ("y", proof([0, 1], 0, PLAIN, LEAF)),
        )
    ]
    for chosen, expected in ((claims[:1], True), (claims[1:], True), (claims, False)):
        recourse = {"first_stage": [], "claims": chosen}
        assert (
            is_proved(case(given, "agree", {}, claims[0]["proof"], recourse=recourse)) is expected
        )


def expectation(objective, later, rows=None, first=(0, 9), **more):
    read = Model(model(objective, {"x": first, **later}, rows, first_stage=1, law=UNIFORM, **more))
    return Expectation(read, read.law)


def pieces(x, *evidence, breaks=(), scenarios=1):
    own = {"breaks": list(breaks), "pieces": list(evidence)}
    return {"first_stage": [x], "scenarios": [own] * scenarios}


def below(values, multipliers=(), blocks=()):
    return {"values": values, "multipliers": list(multipliers), "blocks": list(blocks)}


def test_a_policy_must_be_feasible_for_every_value_and_foresee_nothing():
    given = expectation(
        "x + a*y", {"y": FREE}, {"meet": ("t", "y", None)}, scenarios=[(1, [2]), (3, [6])]
    )
    assert given.attained(pieces(1, {"values": [1, [0.5, 1]]}, scenarios=2)) == (
        q(3.5),
        box((1, 1)),
    )
    with refusal("satisfy 'meet'"):
        given.attained(pieces(1, {"values": [1, 0.9]}, scenarios=2))
    for x in (0, [1, 1]):
        with refusal("first stage is not the same"):
            given.attained(pieces(1, {"values": [x, 1]}, scenarios=2))
    for breaks in ([-1], [2], [0.75, 0.25]):
        evidence = [{"values": [1, 3]}] * (len(breaks) + 1)
        with refusal("in order"):
            given.attained(pieces(1, *evidence, breaks=breaks, scenarios=2))


def test_a_cut_is_the_expected_tangent_less_what_the_second_stage_may_gain():
    rows = {"meet": ("t", "x + y", None)}
    given = expectation("x + a*y", {"y": (0, 4)}, rows, scenarios=[(1, [2]), (1, [4])])
    assert given.cut(pieces(2, below([0], [[0, 2]]), scenarios=2)) == (1, [interval(-1, -1)])
    assert given.cut(pieces(2, below([0], [[0, 3]]), scenarios=2)) == (q(-0.5), [interval(-2, -2)])
    assert given.cut(pieces(2, below([1]), scenarios=2)) == (0, [interval(1, 1)])
    with refusal("negative"):
        given.cut(pieces(2, below([0], [[0, [0.1, 1]]]), scenarios=2))
    curved = expectation("t*x**2 + (y - t)**2", {"y": FREE})
    found = curved.cut(pieces(2, below([[1.5, 1]], blocks=[[1, [[2], None, None]]])))
    assert found == (-2, [interval(2, 2)])


@pytest.mark.parametrize(
    ("objective", "limits", "y", "block", "words"),
    [
        ("y", FREE, 0, None, "no lower bound"),
        ("-(y**2)", (-1, 1), 0, None, "convex"),
        ("y**2", (-1, 1), 1, [[3], None, None], "curvature"),
        ("y**3", (0, 1), -1, [[0], None, None], "leaves its box"),
        ("1/y", (-1, 1), 1, [[0], 0.5, None], "singular inside"),
        ("sqrt(y)**3", (0, 1), 0, None, "singular along"),
        ("y**2 - y**4", (-2, 0.2), 0, [[1], -0.2, None], "falls beyond"),
        ("y**2 - y**4", (-0.2, 2), 0, [[1], None, 0.2], "falls beyond"),
        ("y**2", (0, 1), 0, [[1], None, -1], "in its bounds"),
        ("x**3 + y", (0, 1), 0, [[0], None, 2], "second-stage variable"),
        ("y**2 - y**4", (-0.2, 0.1), 0, [[1], None, -0.1], "falls beyond"),
        ("y**3", (-1, 2), 1.5, [[0], None, 1], "curvature"),
        ("x*y", (0, 1), 0, [[0, 0], None, 2], "second-stage variable"),
    ],
)
def test_a_cut_whose_conditions_fail(objective, limits, y, block, words):
    blocks = [[int("x" not in objective), block]] if block else []
    with refusal(words):
        expectation(objective, {"y": limits}).cut(pieces(1, below([y], blocks=blocks)))


def test_a_cut_holds_its_conditions_in_every_column():
    both = expectation("(y + z)**3", {"y": (0, 1), "z": (0, 1)})
    with refusal("leaves its box"):
        both.cut(pieces(1, below([0, -1])))
    with refusal("one second-stage variable"):
        both.cut(pieces(1, below([0, 0], blocks=[[1, [[0, 0], None, 0.5]]])))
    assert expectation("y**2", {"y": (-9, 9)}).cut(pieces(1, below([1])))[0] == -19


def test_limits_keep_the_side_that_holds_the_least_value():
    given = expectation("-exp(-(y**2))", {"y": FREE})
    assert given.cut(pieces(1, below([0], blocks=[[1, [[0.5], -0.25, 0.25]]])))[0] == -1


def test_irrational_expectations_are_rounded_to_their_safe_sides():
    given = expectation("sqrt(x)", {}, first=(2, 2))
    assert given.attained(pieces(2, {"values": [2]}))[0] ** 2 > 2
    assert expectation("sqrt(2)", {}).cut(pieces(0, below([])))[0] ** 2 < 2
    value, (slope,) = expectation("sqrt(2) * x", {}).cut(pieces(1, below([])))
    assert value < 0 and value == slope.low - slope.high


def test_a_policy_pays_for_its_direction_and_keeps_every_first_stage_value():
    given = expectation("y", {"y": FREE}, {"one": (1, "y", 1)})
    point = {"values": [0, 0], "directions": [[0, [[1, 2]]]]}
    assert given.attained(pieces(0, point))[0] == 2
    read = Model(model("x + y", {"x": FREE, "y": FREE}, law=UNIFORM))
    evidence = pieces(0, {"values": [0, -1]}) | {"first_stage": [0, 0]}
    with refusal("not the same"):
        Expectation(read, read.law).attained(evidence)


def test_the_master_has_the_first_stages_integers_and_no_others():
    discrete = [[v, ["lattice", 0, 1]] for v in (0, 1)]
    assert list(expectation("x", {"y": FREE}, discrete=discrete).master([]).discrete) == [0]
    with refusal("bounds cross"):
        expectation("x", {}, first=("a", "a"), scenarios=[(1, [0]), (1, [1])]).master([])


def test_the_master_takes_the_end_of_a_slope_that_is_safe_on_each_side():
    rows = {"own": (None, "x", 7), "later": (None, "x", "y"), "random": (None, "x", "t + 8")}
    master = expectation("x", {"y": FREE}, rows, (-9, 9)).master([(q(5), [interval(1, 3)])])
    assert master.box == box((-9, 9), FREE)
    assert [row.formula for row in master.rows] == [
        formula("x - 7"),
        formula("5 + 3*x - 2*max(x, 0) - y"),
    ]


def test_with_a_law_the_master_is_not_taken_for_the_model():
    """It has only some of the rows and a cost that is too low, so it shows no ray and no dual."""
    given = model("x", {"x": POSITIVE}, {"least": (1, "x", None)}, law=UNIFORM)
    ray = {"ray": {"values": [1, [0, -1]]}, "cuts": []}
    assert "no duals" in outcome(case(given, "disagree", {"x": 1}, ray))
    assert "no duals" in outcome(case(given, "agree", {}, {"cuts": []}, duals={"least": 5}))
    recourse = {"first_stage": [1], "claims": []}
    assert "no duals" in outcome(case(given, "agree", {}, {"cuts": []}, recourse=recourse))


def test_joined_scenarios_have_no_duals_of_their_own():
    given = model("x", {"x": FREE}, {"least": (1, "x", None)}, first_stage=0, nodes=[[0, [0]]])
    found = proof([1], 1, PRICED, LEAF, prices=[[[0, 1]], []])
    recourse = {"first_stage": [], "claims": [{"duals": {"least": 1}, "proof": found}]}
    assert "joined" in outcome(case(given, "agree", {}, found, recourse=recourse))
