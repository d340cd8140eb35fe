"""Families that are written with `minimum`, `maximum` and `abs`, facing either way."""

from stochcheck import maximum, minimum

from .families import FAMILIES, POSITIVE, Piece, _size

#: Five ways to write max(z − x, 0).
_SHORTAGES = (
    lambda x, z: maximum(z - x, 0),
    lambda x, z: z - minimum(x, z),
    lambda x, z: (abs(z - x) + z - x) / 2,
    lambda x, z: maximum(z - x, maximum(0, (z - x) / 2), -1),
    lambda x, z: -minimum(minimum(x - z, 1), 0),
)


def _shortage(random, law):
    x, level = law.quantile(random)
    return x, 1 - level, _SHORTAGES[random.integers(len(_SHORTAGES))]


def kinked_cost(random, law):
    x, price, short = _shortage(random, law)
    return Piece({"x": x}, {"x": POSITIVE}, lambda v, z: price * v.x + short(v.x, z), kinks=(x,))


def kinked_row(random, law):
    """As an equation, the row is not convex."""
    (x, price, short), relation = _shortage(random, law), str(random.choice([">=", "=="]))
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": POSITIVE},
        lambda v, z: price * v.x + v.y,
        lambda v, z: {"meet": (v.y - short(v.x, z), relation, 0)},
        lambda v, z: {"y": max(z - v.x, 0)},
        kinks=(x,),
    )


def squared_shortage(random, law):
    x, short = random.uniform(0.3, 0.7), _SHORTAGES[random.choice([0, 3])]
    price = law.mean(lambda z: 2 * max(z - x, 0), [x])
    return Piece(
        {"x": x}, {"x": POSITIVE}, lambda v, z: price * v.x + short(v.x, z) ** 2, kinks=(x,)
    )


def _valleys(random):
    """Return the lesser of two valleys on [0, 4], the lowest point, and the other's."""
    a, b = random.permutation([random.uniform(0.5, 1.3), random.uniform(2.5, 3.5)]).tolist()
    height, shape = random.uniform(0.05, 0.3), (abs, lambda t: t**2)[random.integers(2)]
    return lambda x: minimum(shape(x - a), shape(x - b) + height), a, b


def two_valleys(random, law):
    function, x, decoy = _valleys(random)
    return Piece({"x": x}, {"x": (0, 4)}, lambda v, z: z * function(v.x) + 1, decoy=decoy)


def valleys_in_recourse(random, law):
    (function, y, _), x = _valleys(random), _size(random)
    return Piece(
        {"x": x},
        {"x": POSITIVE, "y": (0, 4)},
        lambda v, z: abs(v.x - x) + function(v.y - (z - 1) / 2) + z,
        recourse=lambda v, z: {"y": y + (z - 1) / 2},
    )


def either(random, law):
    """One of two stocks must reach a level, and x is the cheaper."""
    x, dearer = _size(random), random.uniform(1.05, 3)
    return Piece(
        {"x": x, "w": 0.0},
        {"x": POSITIVE, "w": POSITIVE},
        lambda v, z: z * (v.x + dearer * v.w),
        lambda v, z: {"reach": (maximum(v.x, v.w), ">=", x)},
    )


KINKED = {
    family.__name__.replace("_", " "): family
    for family in (
        kinked_cost,
        kinked_row,
        squared_shortage,
        two_valleys,
        valleys_in_recourse,
        either,
    )
}
#: Half of these have kinks. Their claims are given in part.
AS_IN_PAPERS = KINKED | {
    name: FAMILIES[name] for name in ("linear", "quadratic", "wealth", "rationed", "tie", "wells")
}
