"""Small problems whose optima are known from their optimality conditions, one for each theorem."""

import math
from typing import NamedTuple

import numpy as np

from stochcheck.solvers.certify.cases import Finder
from support.certificates import FREE, POSITIVE, at_work, case, model

WHOLE = ["lattice", 0, 1]
UNIFORM = ["polygon", [0, 1, 1, 1]]


class Known(NamedTuple):
    model: dict
    #: An optimal first stage. It is the only one unless the problem is among TIES.
    first_stage: dict
    objective: float
    duals: dict | None = None
    #: Near the optimal later values, by scenario; with a law, as a function of the random value.
    later: object = None


def _wells(x):
    return x**4 - 2 * x**2 + x / 2


_DEEPER = float(min(np.roots([4, 0, -4, 0.5]).real))
#: The root of 1/x − log(1 + x)/x² = 1/4.
_GROWTH = 1.623772756106343
_SHORTAGE = {"meet": ("a", "x + y", None)}
_DEMANDS = [(1, [2]), (2, [5]), (1, [9])]

SHELF = {
    "vertex": Known(
        model(
            "3*x + 2*y",
            {"x": (0, 3), "y": POSITIVE},
            {"hours": (None, "x + y", 4), "wood": (None, "x + 3*y", 6)},
            sense=-1,
        ),
        {"x": 3, "y": 1},
        11,
        {"hours": 0.5, "wood": 0.5},
    ),
    "decimal tie": Known(
        model(
            "0.1*x + 0.2*x + 0.3*y", {"x": POSITIVE, "y": POSITIVE}, {"need": (1, "x + y", None)}
        ),
        {"x": 0.75, "y": 0.25},
        0.3,
    ),
    "pole": Known(model("8/x + x/2", {"x": POSITIVE}), {"x": 4}, 4),
    "channels": Known(
        model(
            "log(1 + x) + log(2 + y)",
            {"x": POSITIVE, "y": POSITIVE},
            {"budget": (None, "x + y", 5)},
            sense=-1,
        ),
        {"x": 3, "y": 2},
        math.log(16),
        {"budget": 0.25},
    ),
    "valley": Known(
        model("(x - y)**2 + (x + y - 3)**2 / 100 + x*y/1000 + 1", {"x": FREE, "y": FREE}),
        {"x": 60 / 41, "y": 60 / 41},
        (3 / 41) ** 2 / 100 + (60 / 41) ** 2 / 1000 + 1,
    ),
    "disc": Known(
        model("x + y", {"x": FREE, "y": FREE}, {"disc": (None, "x**2 + y**2", 1)}),
        {"x": -(0.5**0.5), "y": -(0.5**0.5)},
        -(2**0.5),
        {"disc": -(0.5**0.5)},
    ),
    "circle": Known(
        model("x + 2*y", {"x": FREE, "y": FREE}, {"circle": (1, "x**2 + y**2", 1)}),
        {"x": -(0.2**0.5), "y": -2 * 0.2**0.5},
        -(5**0.5),
    ),
    "wells": Known(model("x**4 - 2*x**2 + x/2", {"x": (-3, 3)}), {"x": _DEEPER}, _wells(_DEEPER)),
    "peak": Known(model("x * exp(-x)", {"x": POSITIVE}, sense=-1), {"x": 1}, 1 / math.e),
    "concave kink": Known(model("x/2 - abs(x - 1)", {"x": (-1, 4)}), {"x": -1}, -2.5),
    "knapsack": Known(
        model(
            "5*x + 4*y",
            {"x": POSITIVE, "y": POSITIVE},
            {"room": (None, "6*x + 4*y", 24), "time": (None, "x + 2*y", 6)},
            sense=-1,
            discrete=[[0, WHOLE], [1, WHOLE]],
        ),
        {"x": 4, "y": 0},
        20,
    ),
    "sizes": Known(
        model("(x - 2)**2 + 1", {"x": FREE}, discrete=[[0, ["members", 0.5, 1.25, 4]]]),
        {"x": 1.25},
        1.5625,
    ),
    "shortage": Known(
        model(
            "x + 3*y",
            {"x": POSITIVE, "y": POSITIVE},
            _SHORTAGE,
            scenarios=_DEMANDS,
            first_stage=1,
        ),
        {"x": 5},
        8,
        later=[[0], [0], [4]],
    ),
    "kinks": Known(model("x + 3*max(a - x, 0)", {"x": FREE}, scenarios=_DEMANDS), {"x": 5}, 8),
    "average": Known(
        model(
            "x + a * y**2",
            {"x": (1, 2), "y": FREE},
            {"mean": (2, "y", None)},
            scenarios=[(1, [1]), (1, [3])],
            first_stage=1,
            averaged=[0],
        ),
        {"x": 1},
        7,
        {"mean": 6},
        [[3], [1]],
    ),
    "tree": Known(
        model(
            "(x - y)**2 + (y - a)**2",
            {"x": FREE, "y": FREE},
            scenarios=[(1, [0]), (1, [2]), (2, [5])],
            first_stage=1,
            nodes=[[1, [0, 0, 1]]],
        ),
        {"x": 3},
        2.5,
        later=[[2], [2], [4]],
    ),
    "normal": Known(
        model("abs(x - t)", {"x": FREE}, law=["normal", 10, 2]),
        {"x": 10},
        2 * math.sqrt(2 / math.pi),
        later=lambda t: [],
    ),
    "exponential": Known(
        model(
            "x + 4*y",
            {"x": POSITIVE, "y": POSITIVE},
            {"meet": ("t", "x + y", None)},
            first_stage=1,
            law=["gamma", 0, 2, 1],
        ),
        {"x": 2 * math.log(4)},
        2 * math.log(4) + 2,
        later=lambda t: [max(t - 2 * math.log(4), 0)],
    ),
    "growth": Known(
        model("x/4 - log(1 + t*x)", {"x": (0, 10)}, law=UNIFORM),
        {"x": _GROWTH},
        _GROWTH / 4 + 1 - (1 + 1 / _GROWTH) * math.log(1 + _GROWTH),
        later=lambda t: [],
    ),
    "rationed": Known(
        model(
            "x/8 - t*y + y**2/2",
            {"x": POSITIVE, "y": POSITIVE},
            {"limit": (None, "y - x", 0)},
            first_stage=1,
            law=UNIFORM,
        ),
        {"x": 0.5},
        1 / 16 - 1 / 48 - 1 / 8,
        later=lambda t: [min(t, 0.5)],
    ),
    "prices": Known(
        model(
            "(x - 2)**2 + t*z - y*exp(-y)",
            {"x": FREE, "y": POSITIVE, "z": POSITIVE},
            {"balance": (0, "exp(-y) - z", 0)},
            first_stage=1,
            law=["polygon", [0, 0.25, 1, 1]],
        ),
        {"x": 2},
        -4 / math.e * (1 - math.exp(-0.25)),
        later=lambda t: [1 + t, math.exp(-1 - t)],
    ),
}
TIES = ("decimal tie",)


def with_proof(known, verdict, first_stage=None, **claimed):
    """Return a case with the finder's proof, from a start a little off the optimum."""
    first_stage = known.first_stage if first_stage is None else first_stage
    statement = case(known.model, verdict, first_stage, **claimed)
    start = [x * (1 + 1e-9) for x in known.first_stage.values()]
    with at_work():
        finder = Finder(statement, lambda step: None)
        if callable(known.later):
            solutions = [[(t, np.array(start + known.later(t))) for t in (0.01, 0.2, 0.9)]]
            return statement | {"proof": finder.continuous(solutions)}
        later = known.later or [[]] * len(known.model["scenarios"])
        return statement | {"proof": finder.finite([np.array([start + own for own in later])])}
