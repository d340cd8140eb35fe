"""Games whose equilibria are known by construction, in random units, with right and wrong claims.

Each family gives the players' payoffs in plain units, an equilibrium, and perhaps a point that
meets every first-order condition without being one. No other equilibrium is near either.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from stochcheck import Study


@dataclass
class Drawn:
    payoffs: Callable  # from the moves to each player's payoff
    bounds: list
    point: np.ndarray
    is_equilibrium: bool = True
    moves: list | None = None  # the players of each move; by default all at once
    shared: Callable | None = None  # a row that must not be positive
    is_isolated: bool = True


def quadratic(random):
    """Each wants to be near a mix of the others' moves. Some are held at a bound."""
    count = random.integers(2, 6)
    point, mix = random.uniform(1, 10, count), random.uniform(-1, 1, (count, count))
    np.fill_diagonal(mix, 0)
    mix *= random.uniform(0.2, 0.9) / np.abs(mix).sum(axis=1).max()
    press = random.choice([0, 0, 1, -1], count) * random.uniform(0, 2, count)
    aims = point - mix @ point + press
    bounds = [
        (x if p < 0 else -20, x if p > 0 else None) for x, p in zip(point, press, strict=True)
    ]

    def payoffs(x):
        return [
            -((x[i] - aims[i] - sum(m * y for m, y in zip(mix[i], x, strict=True) if m)) ** 2)
            for i in range(count)
        ]

    return Drawn(payoffs, bounds, point)


def parallel(random):
    """Each reply copies the other, but for a share of 1e-2 to 1e-5."""
    point, slope = random.uniform(1, 10, 2), 1 - 10 ** random.uniform(-5, -2)
    ratio = point[0] / point[1]

    def payoffs(x):
        aims = (
            point[0] + slope * ratio * (x[1] - point[1]),
            point[1] + slope / ratio * (x[0] - point[0]),
        )
        return [-((x[i] - aims[i]) ** 2) for i in range(2)]

    return Drawn(payoffs, [(0, 30)] * 2, point)


def cournot(random, count=None):
    """Firms with unequal costs, of which the last may stay out."""
    count = count or random.integers(2, 6)
    point, price = random.uniform(1, 5, count), random.uniform(6, 12)
    point[-1] *= random.integers(2)
    costs, market = price - point + (point == 0), price + point.sum()
    return Drawn(
        lambda x: [(market - sum(x) - costs[i]) * x[i] for i in range(count)],
        [(0, None)] * count,
        point,
    )


def mixed(random):
    """A game of two actions each, whose only equilibrium is mixed. There every reply ties."""
    point = random.uniform(0.1, 0.9, 2)
    return Drawn(
        lambda x: [x[0] * (x[1] - point[1]), x[1] * (point[0] - x[0])], [(0, 1)] * 2, point
    )


def two_dips(random):
    """The first player's payoff has two local optima. The point is at the better or the worse."""
    point, lead = random.uniform(2, 5, 2), random.choice([-1, 1]) * 10 ** random.uniform(-3, 0)

    def payoffs(x):
        step = x[0] - point[0] - 0.3 * (x[1] - point[1])
        # At the steps 0 and 4 the slope is zero, and the loss is 0 and `lead`.
        loss = (step * (step - 4)) ** 2 / 16 + lead * step**2 * (6 - step) / 32
        return [-loss, -((x[1] - point[1] - 0.2 * (x[0] - point[0])) ** 2)]

    return Drawn(payoffs, [(0, 12)] * 2, point, is_equilibrium=lead > 0)


def stationary(random):
    """The first player's slope is zero at the point, but its payoff is lowest there."""
    point = random.uniform(2, 5, 2)

    def payoffs(x):
        return [
            (x[0] - point[0] - 0.3 * (x[1] - point[1])) ** 2,
            -((x[1] - point[1] - 0.2 * (x[0] - point[0])) ** 2),
        ]

    return Drawn(payoffs, [(0, 12)] * 2, point, is_equilibrium=False)


def shared(random):
    """Two want more than there is, so every split near the point is an equilibrium."""
    point = random.uniform(1, 5, 2)
    wishes = point * random.uniform(1.5, 3, 2)
    row = lambda x: x[0] + x[1] - point.sum()  # noqa: E731
    return Drawn(
        lambda x: [-((x[i] - wishes[i]) ** 2) for i in range(2)],
        [(0, None)] * 2,
        point,
        shared=row,
        is_isolated=False,
    )


def leader(random):
    """Stackelberg's leader, with one to three followers."""
    count, margin = random.integers(1, 4), random.uniform(5, 20)
    point = margin / 2 * np.array([1, *[1 / (count + 1)] * count])
    moves = [[0], list(range(1, count + 1))]
    return Drawn(
        lambda x: [(margin - sum(x)) * own for own in x],
        [(0, None)] * (count + 1),
        point,
        moves=moves,
    )


FAMILIES = (quadratic, parallel, cournot, mixed, two_dips, stationary, shared, leader)


def study_of(drawn, claim, units, worths):
    """A variable is `units` times its plain value, and a payoff `worths` times."""
    count = len(drawn.point)

    def model(p):
        m = pyo.ConcreteModel()
        limits = [
            [end if end is None else float(end * unit) for end in ends]
            for ends, unit in zip(drawn.bounds, units, strict=True)
        ]
        m.x = pyo.Var(range(count), bounds=lambda m, i: limits[i])
        plain = [m.x[i] / units[i] for i in range(count)]
        payoffs = drawn.payoffs(plain)
        m.payoff = pyo.Objective(
            range(count),
            rule=lambda m, i: worths[i] * payoffs[i],
            sense=lambda m, i: pyo.maximize if worths[i] > 0 else pyo.minimize,
        )
        if drawn.shared:
            m.together = pyo.Constraint(expr=drawn.shared(plain) <= 0)
        return m

    players = [
        {f"payoff[{i}]": [f"x[{i}]"] for i in move} for move in drawn.moves or [range(count)]
    ]
    stated = {"first_stage": {"x": dict(enumerate(claim * units))}}
    return Study(model=model, players=players, claim=lambda p: stated)


def generated(seed):
    """Return a family's name, a study, and whether its claim is right."""
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    drawn = family(random)
    count, claim = len(drawn.point), drawn.point.copy()
    is_spoiled = drawn.is_equilibrium and random.random() < 0.5
    if is_spoiled:  # in one move or in all, by 3 to 100 times the tolerance
        slip = random.choice([-1, 1]) * 10 ** random.uniform(-2.5, -1)
        chosen = np.arange(count) == 0 if drawn.is_isolated and random.random() < 0.5 else True
        claim *= 1 + slip * chosen
    elif random.random() < 0.7:  # as if rounded
        claim *= 1 + random.uniform(-8e-4, 8e-4, count)
    units, worths = 10 ** random.uniform(-4, 4, (2, count))
    study = study_of(drawn, claim, units, worths * random.choice([-1, 1], count))
    return family.__name__, study, drawn.is_equilibrium and not is_spoiled
