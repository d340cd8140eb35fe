"""Random formulas, against mpmath: their values, slopes, convexity, bounds and expectations."""

import random
from contextlib import suppress

import mpmath
import pytest
from flint import ctx, fmpq, fmpq_poly

from stochcheck.kernel.algebra import RANDOM, constant, gradient, substitute
from stochcheck.kernel.blocks import Block, least_rise, separate
from stochcheck.kernel.convexity import dominates, is_convex
from stochcheck.kernel.intervals import MINUS_INFINITY, exactly
from stochcheck.kernel.laws import read_law
from stochcheck.kernel.limits import UnprovedError
from stochcheck.kernel.pieces import Piece
from stochcheck.kernel.ranges import Ranges
from support.certificates import (
    FREE,
    at_work,
    box,
    encloses,
    formula,
    interval,
    model,
    q,
    real,
    run,
    value_of,
)

_SMOOTH = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / {})", "(3 * {})", "(-{})", "({} + 1)"),
    *(f"({{}}) ** {e}" for e in (2, 2, 3, -1, -2, 0.5, -0.5, 1.5, 0)),
    *(f"{name}({{}})" for name in ("exp", "log", "sqrt", "sin", "cos", "atan")),
]
_OTHERS = [
    *("max({}, {})", "min({}, {})", "abs({})", "2 ** ({})"),
    *(f"{name}({{}})" for name in ("log10", "tan", "sinh", "cosh", "tanh")),
]


@pytest.fixture(autouse=True)
def _working():
    with at_work():
        yield


def text_of(draw, leaves, patterns, depth=3):
    if not depth or draw.random() < 0.15:
        return draw.choice([*leaves, *leaves, "2", "0.5"])
    pattern = draw.choice(patterns)
    return pattern.format(*(text_of(draw, leaves, patterns, depth - 1) for _ in range(2)))


def samples(count, leaves="xy", patterns=_SMOOTH + _OTHERS):
    """Yield a generator, a formula of the kernel's, a box, and mpmath's function of the text."""
    for seed in range(count):
        draw = random.Random(seed)
        text = text_of(draw, leaves, patterns)
        form = model(text, dict.fromkeys("xy", FREE))["forms"][0]
        lows = [draw.choice([-2, -0.5, 0, 0, 0.25, 1]) for _ in range(2)]
        limits = box(*((low, low + draw.choice([0.25, 1, 3])) for low in lows))

        def function(x, t=0, form=form):
            values = run(form, [*x.values()], t=t)
            return values and values[form["objective"]]

        try:
            found = formula(text, "xy")
        except UnprovedError:
            continue
        yield draw, found, limits, function


def inside(draw, limits):
    shares = [0, 1, *(fmpq(k, 17) for k in range(1, 17, 2))]
    return {j: low + draw.choice(shares) * (high - low) for j, (low, high) in limits.items()}


def at(point):
    return Ranges({j: exactly(x) for j, x in point.items()})


def test_values_are_enclosed_and_are_tight_at_a_point():
    tested = 0
    for draw, found, limits, function in samples(400):
        if (value := function(point := inside(draw, limits))) is not None and abs(value) < 1e30:
            tested += 1
            fixed = substitute(found, {j: constant(x) for j, x in point.items()})
            assert encloses(Ranges(limits)(found), value, 1e-50)
            assert encloses(Ranges({})(fixed), value, 1e-50)
            assert encloses(narrow := at(point)(found), value, 1e-50)
            assert real(narrow.high) - real(narrow.low) < 1e-20 * (1 + abs(value))
    assert tested > 250


def test_slopes_are_those_of_central_differences():
    tested, step = 0, fmpq(1, 10**30)
    for draw, found, limits, function in samples(300):
        point = {j: x + fmpq(1 + j, 1009) for j, x in inside(draw, limits).items()}
        for j in point:
            sides = [function(point | {j: point[j] + side * step}) for side in (-1, 1)]
            if None not in sides and abs(sides[0]) < 1e9:
                with suppress(UnprovedError):  # as where the root of x − x has no slope
                    slope = at(point)(gradient(found).get(j, {}))
                    assert encloses(slope, (sides[1] - sides[0]) / real(2 * step), 1e-20)
                    tested += 1
    assert tested > 300


def test_what_is_called_convex_lies_below_its_chords():
    convex = 0
    for draw, found, limits, function in samples(700):
        with suppress(UnprovedError):
            if is_convex(found, Ranges(limits)):
                convex += 1
                for _ in range(5):
                    a, b = inside(draw, limits), inside(draw, limits)
                    values = [function(x) for x in (a, b, {j: (a[j] + b[j]) / 2 for j in a})]
                    if None not in values:
                        assert 2 * values[2] <= values[0] + values[1] + 1e-40 * (1 + abs(values[2]))
    assert convex > 150


@pytest.mark.parametrize(
    ("text", "limits", "expected"),
    [
        ("x * log(x)", (0, None), True),
        ("1 / x + exp(x + y) - log(x + y) - sqrt(x * 2)", (0, None), True),
        ("(x - y) ** 2 / y", (0, None), True),
        ("1 / (x * y)", (0, None), True),
        ("-(x ** 0.25 * y ** 0.75)", (0, None), True),
        ("x**2 + x*y + y**2", FREE, True),
        ("x**2 + 2*x*y + y**2", FREE, True),
        ("max(x, y) + exp(x**2) + max(x, 0) ** 2 + (x + y) ** 1.5", FREE, True),
        ("x**2 + 2.1*x*y + y**2", FREE, False),
        ("x * y", (0, 1), False),
        ("x ** 3", FREE, False),
        ("(x + y) ** 3", FREE, False),
        ("1 / x", (-1, 1), False),
        ("x ** -2", (-1, 1), False),
        ("(x + y) ** -2", (-1, 1), False),
        ("x ** 1.5 / y", (0, None), False),
        ("x**2 * y**2", (0, None), False),
        ("-(x ** 0.5 * y ** 0.75)", (0, None), False),
        ("-(x ** 0.5 / y)", (0, None), False),
        ("-sqrt(x**2 + 1)", FREE, False),
        ("1 / (x**2 + 1)", FREE, False),
        ("(x**2 - 1) ** 2", FREE, False),
        ("(x**2 - 1) ** 1.5", FREE, False),
        ("(1 - x**2) ** 2", (-1, 1), False),
        ("exp(-(x**2))", FREE, False),
        ("-exp(x)", FREE, False),
        ("-exp(-(x**2))", FREE, False),
        ("log(x)", (0, None), False),
        ("log(x**2 + 1)", FREE, False),
        ("-log(x**2 + 1)", FREE, False),
        ("-max(x, 0)", FREE, False),
        ("x**2 - max(x, 0)", FREE, False),
        ("max(1 - x**2, 0)", FREE, False),
        ("sin(x)", FREE, False),
        ("-sin(x)", FREE, False),
        ("t * x**2", FREE, False),
        ("-(t**2) * x**2", FREE, False),
        ("t**2 * x**2", FREE, True),
        ("x * log(x) + max(x, y)", (0, None), True),
        ("t * log(x)", (0, None), False),
    ],
)
def test_the_rules_of_convexity(text, limits, expected):
    span = Ranges(box(limits, limits) | {RANDOM: interval(-1, 1)})
    assert is_convex(formula(text), span) is expected


@pytest.mark.parametrize(
    ("entries", "diagonal", "expected"),
    [
        ({(0, 0): 2, (0, 1): 1, (1, 1): 2}, [1, 1], True),
        ({(0, 0): 2, (0, 1): -1, (1, 1): 2}, [1, 1.01], False),
        ({(0, 0): 2, (0, 1): 1}, [0, 0], False),
        ({(0, 0): 2}, [0, 0.1], False),
        ({(0, 0): "x", (0, 1): 1, (1, 1): 1}, [0, 0], False),
        ({(0, 0): 1, (0, 1): "x", (1, 1): 1}, [0, 0], False),
        ({(0, 0): 1, (0, 1): 1, (1, 1): "x"}, [0, 0], False),
        ({(0, 0): 1, (1, 1): 1, (2, 2): 1, (0, 1): 1, (0, 2): 1, (1, 2): 1}, [0, 0, 0], True),
        ({(0, 0): 1, (1, 1): 1, (2, 2): 1, (0, 1): 1, (0, 2): 1, (1, 2): -1}, [0, 0, 0], False),
        ({(0, 0): 1, (1, 1): 1, (2, 2): 1, (0, 2): 0.8, (1, 2): 0.8}, [0, 0, 0], False),
    ],
)
def test_semidefinite_matrices(entries, diagonal, expected):
    matrix = {place: formula(str(entry)) for place, entry in entries.items()}
    assert dominates(matrix, Ranges(box((0.5, 2))), dict(enumerate(map(q, diagonal)))) is expected


def test_blocks_share_no_column_and_lose_no_term():
    whole = formula("u*w + z*w + exp(y) + y + x*v + v*z + t*y + t + 3", "uvwxyz")
    rest, blocks = separate(whole)
    assert {j: Block(block).columns for j, block in blocks.items()} == {0: [0, 1, 2, 3, 5], 4: [4]}
    assert rest | blocks[0] | blocks[4] == whole


def test_the_least_of_a_parabola():
    assert least_rise(interval(-4, 2), interval(None, None), q(2)) == -4
    assert least_rise(interval(-2, 6), interval(-1, None), q(2)) == -5
    assert least_rise(interval(-6, -6), interval(None, 1), q(2)) == -5
    assert least_rise(interval(1, 3), interval(-1, 2), q(-2)) == -4
    assert least_rise(interval(-3, 1), interval(-1, 2), q(-2)) == -10
    assert least_rise(interval(1, 1), interval(0, None), q(-1)) is MINUS_INFINITY
    assert least_rise(interval(1, None), interval(-1, 1), q(1)) is MINUS_INFINITY
    assert least_rise(interval(1, 2), interval(-3, None), q(0)) == -6


def test_whatever_rule_is_accepted_for_a_block_bounds_it():
    accepted = dict.fromkeys(("range", "slopes", "tangent", "curvature", "bowl"), 0)
    for draw, found, limits, function in samples(260, patterns=_SMOOTH):
        block = Block(found)
        own = {j: limits[j] for j in block.columns}
        points = [(x, function(x)) for x in (inside(draw, limits) for _ in range(8))]
        for kind, count in zip(accepted, (0, 1, 1, 2, 3), strict=True) if own else ():
            bends = [q(draw.choice([-30, -2, 0, 0.1, 1, 5])) for _ in own]
            radii = [q(draw.choice([0.1, 0.5, 1])) for _ in own]
            best = min(points, key=lambda pair: mpmath.inf if pair[1] is None else pair[1])[0]
            centre = inside(draw, own) if kind != "bowl" else {j: best[j] for j in own}
            with suppress(UnprovedError):
                parts = block.bound(own, kind, *[[*centre.values()], bends, radii][:count])
                accepted[kind] += 1
                for x, value in points:
                    assert value is None or any(
                        real(low) <= value + 1e-40 * (1 + abs(value))
                        and all(part[j].holds(exactly(x[j])) for j in part)
                        for low, part in parts
                    )
    assert min(accepted.values()) >= 10


def test_a_piece_keeps_the_rounding_of_its_coefficients():
    assert encloses(Piece(interval(0, "1e-200"))(formula("exp(1 + t)")), mpmath.e + 0)


def test_a_series_that_arb_has_cut_short_is_not_trusted():
    ctx.cap = 12  # which `working` puts back
    found = Piece(interval(-1, 1)).mean(formula("exp(t)"), read_law(["polygon", [-1, 1, 1, 1]]))
    assert encloses(found, mpmath.sinh(1))


@pytest.mark.parametrize("text", ["1 / t", "log(t)", "exp(1 / t)", "(t - 1) ** 0.5"])
def test_a_singular_function_has_no_mean(text):
    with pytest.raises(UnprovedError):
        Piece(interval(0, 1)).mean(formula(text), read_law(["polygon", [0, 1, 1, 1]]))


def test_a_piece_encloses_values():
    tested = 0
    for draw, found, limits, function in samples(150, "t"):
        piece = Piece(limits[0].scaled(fmpq(1, draw.choice([1, 8]))))
        grid = [piece.offsets.low + k * piece.offsets.high / 4 for k in range(9)]
        if None not in (values := [function({}, real(t)) for t in grid]):
            tested += 1
            assert all(encloses(piece(found), value, 1e-50) for value in values)
    assert tested > 50


@pytest.mark.parametrize(
    "text",
    [
        "exp(t)",
        "log(2 + t) * t",
        "1 / (t - 2)",
        "sqrt(t + 1) + abs(t - 0.1)",
        "t**13 + sin(t)",
        "(t - 3)**2 * t + (t + 2)**-2 + (exp(t) + 1)**2",
    ],
)
@pytest.mark.parametrize("reach", [0.05, 0.5])
def test_a_mean_is_that_of_a_quadrature(text, reach):
    piece = Piece(interval(1 - reach, 1 + reach))
    found = piece.mean(formula(text), read_law(["polygon", [0, 2, 0, 1]]))
    with mpmath.workdps(25):
        ends = [real(piece.offsets.low), *[real("0.1")] * (reach > 0.1), real(piece.offsets.high)]
        exact = mpmath.quad(
            lambda t: value_of(text, t=t) * (1 + t) / 2, ends, method="gauss-legendre"
        )
        assert encloses(found, exact, 1e-22)
    assert found.high - found.low < (1 if reach > 0.1 else q("1e-15"))


@pytest.mark.parametrize(
    ("law", "density"),
    [
        (["normal", 1, 2], lambda z: mpmath.npdf(z)),
        (["lognormal", 1, 2, 0.5], lambda z: mpmath.npdf(mpmath.log(z), 0, 0.5) / z),
        (["gamma", 1, 2, 3], lambda z: z**2 * mpmath.exp(-z) / 2),
        (["weibull", 1, 2, 3], lambda z: 3 * z**2 * mpmath.exp(-(z**3))),
        (["beta", 1, 2, 2, 3], lambda z: 12 * z * (1 - z) ** 2),
        (["polygon", [1, 2, 0, 6], [2, 3, 3, 3]], lambda z: 4 * z if z < 0.5 else 1),
        (["polygon", [1, 3, 1, 3]], lambda z: 0.5 + z),
    ],
)
def test_partial_moments_are_those_of_the_density(law, density):
    def cubic(t):
        return 1 - 2 * t + 3 * t**2 + t**3

    law = read_law(law)
    for piece in (interval(1.5, 2), interval(2, None), interval(None, 1.5)):
        piece = piece.meet(law.support)
        found = law.mean(fmpq_poly([1, -2, 3, 1]), piece)
        with mpmath.workdps(15):
            ends = [(real(end) - 1) / 2 for end in piece]
            exact = mpmath.quad(
                lambda z: cubic(1 + 2 * z) * density(z) if abs(z) < 999 else 0,
                ends,
            )
        assert encloses(found, exact, 1e-6)
        assert found.high - found.low < q("1e-50")
    assert law.mean(fmpq_poly([1]), law.support).holds(interval(1, 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(x, 0) - max(-2*x, 0) / 2", "x"),
        ("max(3*x - 3, 0) + min(1, x) * 3", "3*x"),
        ("abs(x) - abs(-x)", "0"),
        ("x if 0.1 + 0.2 <= 0.3 else y", "x"),
        ("x if 0.1 + 0.2 < 0.3 else y", "y"),
        ("(1 == 1) + 2 * (1 == 2) + 4 * (1 < 2) + 8 * (2 <= 1)", "5"),
        ("floor(-1.5) + 10 * ceil(-1.5) + max(-1, -2) + 0 ** 0 + 0 ** 2", "-12"),
        ("exp(0) + log(1) + sin(0) + 2 * cos(0) + atan(0)", "3"),
    ],
)
def test_formulas_that_are_equal(text, expected):
    assert formula(text) == formula(expected)


def test_a_root_is_not_passed_on_to_factors():
    point = at({0: q(-2), 1: q(-2)})
    for text in ("sqrt(x**2)", "sqrt(x*y)", "sqrt(-2*x)"):
        assert point(formula(text)).holds(interval(2, 2))


def test_a_large_product_keeps_its_value():
    left = " + ".join(f"x**{k}" for k in range(9))
    found = formula(f"({left}) * ({left.replace('x', 'y')})")
    assert len(found) == 1
    assert at({0: q(2), 1: q(-1)})(found) == interval(511, 511)


@pytest.mark.parametrize("text", ["x if x < 1 else 2", "floor(x)", "1 / 0", "x ** y", "(-2) ** x"])
def test_what_the_kernel_cannot_follow_is_refused(text):
    with pytest.raises(UnprovedError):
        formula(text)
