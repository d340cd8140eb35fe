"""Small minimisations in natural units, each built around an optimum that is chosen first.

A family is a function of a random generator and a law. In what it returns, `v` holds the
variables by name, as numbers or as Pyomo's, and `z` is the random value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import minimize_scalar

POSITIVE, FREE = (0, None), (None, None)
WHOLE = "whole"


def nothing(v, z):
    return {}


@dataclass
class Piece:
    #: An optimal first stage.
    best: dict
    bounds: dict
    cost: Callable
    #: {name: (body, "<=" or ">=" or "==", right-hand side)}
    rows: Callable = nothing
    #: The only optimal second stage at `best`, and duals that are unique except on a kink.
    recourse: Callable = nothing
    duals: Callable = nothing
    #: The values of z at which the optimal cost has a kink.
    kinks: tuple = ()
    #: The interval over which x is optimal, where that is not one point.
    flat: tuple | None = None
    #: A local optimum of x that is not global.
    decoy: float | None = None
    #: Variables whose lower bound is a pole, or the edge of the model's domain.
    poles: tuple = ()
    #: The discrete variables: WHOLE, or a list of values.
    domains: dict = field(default_factory=dict)


def _size(random):
    return random.uniform(0.3, 3)


def linear(random, law, extra=0):
    """Two rows meet at the optimum, and the cost is a positive combination of their normals."""
    best = {"x": _size(random), "w": _size(random)}
    angles = [random.uniform(0.1, 0.6), random.uniform(0.9, 1.5), *random.uniform(0, 1.5, extra)]
    normals = [(math.cos(angle), math.sin(angle)) for angle in angles]
    prices = (random.uniform(0.3, 2, 2) @ normals[:2]).tolist()
    return Piece(
        best,
        {"x": POSITIVE, "w": POSITIVE},
        lambda v, z: z * (prices[0] * v.x + prices[1] * v.w),
        lambda v, z: {
            f"need{k}": (a * v.x + b * v.w, ">=", a * best["x"] + b * best["w"])
            for k, (a, b) in enumerate(normals)
        },
    )


def degenerate(random, law):
    """More rows meet at the vertex than it needs."""
    return linear(random, law, extra=int(random.integers(1, 4)))


def quadratic(random, law):
    x, w = _size(random), _size(random) * float(random.choice([-1, 0, 1]))
    coupling, mean = random.uniform(-0.9, 0.9), law.mean(lambda z: z)

    def cost(v, z):
        first, second = v.x - x * z / mean, v.w - w - (z - mean)
        return (first + coupling * second) ** 2 + second**2 + 1

    return Piece({"x": x, "w": w}, {"x": FREE, "w": FREE}, cost)


def _against_a_price(random, law, gain, slope):
    """Buy x at the price which the mean slope of z·gain(x) has at the optimum."""
    x = _size(random)
    price = law.mean(lambda z: z) * slope(x)
    return Piece({"x": x}, {"x": POSITIVE}, lambda v, z: price * v.x - z * gain(v.x), poles=("x",))


def power(random, law):
    k = float(random.choice([-3, -2, -0.5, 0.2, 0.5, 0.8]))
    return _against_a_price(random, law, lambda x: x**k / k, lambda x: x ** (k - 1))


def logarithm(random, law):
    return _against_a_price(random, law, pyo.log, lambda x: 1 / x)


def reciprocal(random, law):
    return _against_a_price(random, law, lambda x: -1 / x, lambda x: x**-2)


def exponential(random, law):
    k = random.uniform(0.3, 4)
    return _against_a_price(
        random, law, lambda x: 1 - pyo.exp(-k * x), lambda x: k * math.exp(-k * x)
    )


def wealth(random, law):
    """The logarithm of a wealth that an equation defines."""
    x = random.uniform(0.1, 0.9)
    fee = law.mean(lambda z: (z - 1) / (1 + (z - 1) * x))
    return Piece(
        {"x": x},
        {"x": (0, 1), "y": POSITIVE},
        lambda v, z: fee * v.x - pyo.log(v.y) + 1,
        lambda v, z: {"budget": (v.y - (z - 1) * v.x, "==", 1)},
        lambda v, z: {"y": 1 + (z - 1) * v.x},
        lambda v, z: {"budget": -1 / (1 + (z - 1) * v.x)},
        poles=("y",),
    )


def rationed(random, law):
    """A monopolist sells y up to a capacity x, at the price z − y/2."""
    x = random.uniform(0.3, 0.7)
    rent = law.mean(lambda z: max(z - x, 0), [x])
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": POSITIVE},
        lambda v, z: rent * v.x - z * v.y + v.y**2 / 2,
        lambda v, z: {"limit": (v.y - v.x, "<=", 0)},
        lambda v, z: {"y": min(z, v.x)},
        lambda v, z: {"limit": -max(z - v.x, 0)},
        kinks=(x,),
    )


def _shortage(random, x, level, **more):
    """Order x early at 1 − level of what the shortage y costs later."""
    late = 2.0 ** int(random.integers(-2, 3))
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": POSITIVE},
        lambda v, z: late * (1 - level) * v.x + late * v.y,
        lambda v, z: {"meet": (v.x + v.y, ">=", z)},
        lambda v, z: {"y": max(z - v.x, 0)},
        lambda v, z: {"meet": late * (z > v.x)},
        kinks=(x,),
        **more,
    )


def kink(random, law):
    return _shortage(random, *law.quantile(random))


def corner(random, law):
    """Ordering early is dearer than any shortage, so the optimum is on its bound."""
    return _shortage(random, 0.0, -(10 ** random.uniform(-2, 1)))


def tie(random, law):
    low, high, level = law.flat(random)
    x = float(random.choice([low, high, random.uniform(low, high)]))
    return _shortage(random, x, level, flat=(low, high))


def _wells(random):
    """Return a function with its least value at a, and one or two higher wells, on [0, 4]."""
    a, b = random.permutation([random.uniform(0.5, 1.3), random.uniform(2.5, 3.5)]).tolist()
    shape, height = random.integers(3), random.uniform(0.05, 0.3)

    def well(x, at):
        return pyo.exp(-(((x - at) / 0.4) ** 2))

    def wells(x):
        if shape == 0:
            return (x - a) ** 2 * ((x - b) ** 2 + height / 3)
        if shape == 1:
            return 1 - pyo.cos(2 * math.pi * (x - a) / (b - a)) + height * (x - a) ** 2
        return (1 - well(x, a)) * (1 - (1 - height) * well(x, b))

    decoy = minimize_scalar(wells, bounds=(b - 0.4, b + 0.4), options={"xatol": 1e-9}).x
    return wells, a, float(decoy)


def wells(random, law):
    function, x, decoy = _wells(random)
    return Piece({"x": x}, {"x": (0, 4)}, lambda v, z: z * function(v.x) + 1, decoy=decoy)


def wells_in_recourse(random, law):
    """The second stage has the wells, and they move with z."""
    (function, y, _), x = _wells(random), _size(random)
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": (0, 4)},
        lambda v, z: (v.x - x) ** 2 + (1 + v.x) * function(v.y - (z - 1) / 2) + z,
        recourse=lambda v, z: {"y": y + (z - 1) / 2},
    )


FAMILIES = {
    family.__name__.replace("_", " "): family
    for family in (
        *(linear, degenerate, quadratic, power, logarithm, exponential, reciprocal),
        *(wealth, rationed, kink, corner, tie, wells, wells_in_recourse),
    )
}


def optimum(piece, z):
    """Return every variable's optimal value in one scenario."""
    return SimpleNamespace(**piece.best, **piece.recourse(SimpleNamespace(**piece.best), z))


def optimal_cost(piece, law):
    kinks = [kink for kink in piece.kinks if 0.5 < kink < 1.5]
    return law.mean(lambda z: np.float64(piece.cost(optimum(piece, z), z)), kinks)
