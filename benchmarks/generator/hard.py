"""Families that a local solver cannot settle: with integers, or with many or narrow optima.

Where the optimum is not chosen first, it is found by trying every value.
"""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo

from .families import POSITIVE, WHOLE, Piece


def _shortage(price, pack, x, **more):
    """Order x packs early, and make up the shortage y at a price of 1."""
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": POSITIVE},
        lambda v, z: price * v.x + v.y,
        lambda v, z: {"meet": (pack * v.x + v.y, ">=", z)},
        lambda v, z: {"y": max(z - pack * v.x, 0)},
        lambda v, z: {"meet": 1.0 * (z > pack * v.x)},
        kinks=(pack * x,),
        **more,
    )


def _short(law, amount):
    return law.mean(lambda z: max(z - amount, 0), [amount] * (0.5 < amount < 1.5))


def packs(random, law):
    """The price lies between what the last pack saves and what one more would."""
    x, (amount, _) = int(random.integers(1, 12)), law.quantile(random)
    pack = amount / (x + random.uniform(0.2, 0.8))
    last, following = -np.diff([_short(law, pack * (x + k)) for k in (-1, 0, 1)])
    price = float(following + random.uniform(0.2, 0.8) * (last - following))
    return _shortage(price, pack, x, decoy=x + 1, domains={"x": WHOLE})


def catalogue(random, law):
    """A few sizes, at uneven distances."""
    amount, level = law.quantile(random)
    sizes = [*sorted((amount * random.uniform(0.3, 0.95, 4)).tolist()), 2.0, 3.5]
    costs = [(1 - level) * size + _short(law, size) for size in sizes]
    best, second = (sizes[place] for place in np.argsort(costs)[:2])
    if best >= 2 or abs(second / best - 1) < 0.01:
        return catalogue(random, law)
    return _shortage(1 - level, 1, best, decoy=second, domains={"x": sizes})


def fixed_charge(random, law):
    """A plant that is open makes any amount, by a big M. Opening it may or may not pay."""
    x, big_m = int(random.integers(2)), float(10 ** random.uniform(1, 12))
    charge = law.mean(lambda z: z) * (1 + (1 - 2 * x) * 10 ** random.uniform(-2, -0.3))
    return Piece(
        {"x": x},
        {"x": (0, 1), "made": POSITIVE, "y": POSITIVE},
        lambda v, z: charge * v.x + v.made + 2 * v.y,
        lambda v, z: {
            "meet": (v.made + v.y, ">=", z),
            "open": (v.made - big_m * v.x, "<=", 0),
        },
        lambda v, z: {"made": z * v.x, "y": z * (1 - v.x)},
        lambda v, z: {"meet": 2 - v.x},
        decoy=1 - x,
        domains={"x": WHOLE},
    )


def knapsack(random, law):
    names = ["x", *(f"x{k}" for k in range(6))]
    weights, worths = random.uniform(1, 3, (2, len(names))).tolist()
    room = sum(weights) * random.uniform(0.4, 0.7)
    loads = [load for load in product((0, 1), repeat=len(names)) if np.dot(load, weights) <= room]
    best = max(loads, key=lambda load: np.dot(load, worths))

    def total(v, factors):
        return sum(f * getattr(v, name) for f, name in zip(factors, names, strict=True))

    return Piece(
        dict(zip(names, best, strict=True)),
        dict.fromkeys(names, (0, 1)),
        lambda v, z: -z * total(v, worths),
        lambda v, z: {"room": (total(v, weights), "<=", room)},
        decoy=1 - best[0],
        domains=dict.fromkeys(names, WHOLE),
    )


def whole_lot(random, law):
    """The economic order quantity, in whole units of which there may be thousands."""
    x = int(10 ** random.uniform(0.3, 4))
    setup = x * (x + random.uniform(-0.6, 0.6)) / law.mean(lambda z: z)
    return Piece(
        {"x": x},
        {"x": (1, None)},
        lambda v, z: (z * setup / v.x + v.x) / x,
        decoy=math.ceil(1.003 * x),
        domains={"x": WHOLE},
    )


def trucks(random, law):
    """The second stage is whole: each truck y takes a load, and the last may go half empty."""
    x, load = random.uniform(0.3, 3), random.uniform(0.05, 0.4)
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": POSITIVE},
        lambda v, z: (v.x - x) ** 2 + load * v.y,
        lambda v, z: {"carry": (load * v.y, ">=", z)},
        lambda v, z: {"y": math.ceil(z / load)},
        domains={"y": WHOLE},
    )


def _ripples(random):
    """Return a function whose least value is 0 at 0, among dozens of wells, and their spacing."""
    spacing, slant = random.uniform(0.05, 0.4), random.uniform(0.05, 0.5)
    return lambda t: slant * t**2 + 1 - pyo.cos(2 * math.pi * t / spacing), spacing


def ripples(random, law):
    """Wells on a grid that lies at a slant to both variables."""
    (x, w), turn = random.uniform(0.5, 3.5, 2).tolist(), random.uniform(0.3, 0.8)
    (first, spacing), (second, _) = _ripples(random), _ripples(random)

    def cost(v, z):
        return 1 + z * first(v.x - x + turn * (v.w - w)) + second(v.w - w - turn * (v.x - x))

    return Piece({"x": x, "w": w}, {"x": (0, 4), "w": (0, 4)}, cost, decoy=x + spacing)


def whole_ripples(random, law):
    """The wells are in a continuous variable, and which is deepest depends on a whole one."""
    x, w, (function, _) = int(random.integers(1, 9)), random.uniform(1, 3), _ripples(random)
    return Piece(
        {"x": x, "w": w},
        {"x": (0, 10), "w": (0, 4)},
        lambda v, z: 1 + 0.1 * (v.x - x) ** 2 + z * function(v.w - w - 0.07 * (v.x - x)),
        decoy=x + 1,
        domains={"x": WHOLE},
    )


def _well(random):
    """Return a function that is 0 in a narrow well at a, and 0.2 or more in a wide bowl at b."""
    a, b = random.permutation([random.uniform(0.5, 1.3), random.uniform(2.5, 3.5)]).tolist()
    width, is_plain = float(10 ** random.uniform(-2.5, -1)), random.random() < 0.5

    def function(x):
        # The second form names no place, so the well cannot be read off the formula.
        distance = (x - a) / width if is_plain else (x**3 + x - a**3 - a) / (4 * a * a * width)
        return (0.2 + 0.1 * (x - b) ** 2) * (1 - pyo.exp(-(distance**2)))

    return function, a, b


def narrow_well(random, law):
    function, x, decoy = _well(random)
    return Piece({"x": x}, {"x": (0, 4)}, lambda v, z: z * function(v.x) + 1, decoy=decoy)


def narrow_recourse(random, law):
    """The second stage has the narrow well, which moves with z."""
    (function, y, _), x = _well(random), random.uniform(0.3, 3)
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": (0, 4)},
        lambda v, z: (v.x - x) ** 2 + function(v.y - (z - 1) / 2) + z,
        recourse=lambda v, z: {"y": y + (z - 1) / 2},
    )


HARD = {
    family.__name__.replace("_", " "): family
    for family in (
        *(packs, catalogue, fixed_charge, knapsack, whole_lot, trucks),
        *(ripples, whole_ripples, narrow_well, narrow_recourse),
    )
}
