"""Costs in one decision that jump or bend at thresholds, with optima found piece by piece."""

import math
import operator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

import stochcheck

TOP = 100.0
COMPARISONS = (operator.le, operator.lt, operator.ge, operator.gt)


class Jumping:
    """Between its thresholds the expected cost is a parabola or a line."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng([seed, 7])
        self.unit, self.currency = 10.0 ** random.choice([0, 0, -4, 3, 6], 2)
        self.sense = int(random.choice([1, -1]))
        self.curve = random.choice([0, random.uniform(0.005, 0.05)])
        self.centre, self.slope = random.uniform(20, 80), random.uniform(-0.5, 0.5)
        self.demands = random.uniform(10, 90, random.integers(1, 5)).tolist()
        self.terms = [
            (
                COMPARISONS[random.integers(4)],
                *random.uniform((0.3, 5), (3, 95)).tolist(),
                bool(random.random() < 0.4),
                random.uniform(-0.4, 0.4, 2).tolist(),
                random.choice([0, random.uniform(-15, 15)], p=[0.25, 0.75]).item(),
            )
            for _ in range(random.integers(1, 4))
        ]
        self.lot, self.truck = random.uniform(8, 30), random.choice([0, 0, random.uniform(1, 9)])
        self.call_out, self.rush = random.choice([0, random.uniform(2, 20)]), random.uniform(0.1, 1)
        self.is_bounded = bool(random.random() < 0.7)
        self.is_in_a_row, self.is_whole = (random.random(2) < 0.3).tolist()
        if self.is_whole:  # so that the decision can stand right on a threshold
            self.unit, self.lot = 1.0, round(self.lot)
            self.demands = [float(round(demand)) for demand in self.demands]
            self.terms = [(*term[:2], round(term[2]), *term[3:]) for term in self.terms]

    def cost(self, x: Any, short: Any, demand: Any, choose: Any, ceil: Any) -> Any:
        total = self.slope * x + self.rush * short
        total += float(self.curve) * (x - self.centre) ** 2 if self.curve else 0
        for compare, factor, limit, is_random, (one, other), step in self.terms:
            at = demand if is_random else limit
            holds = compare(factor * x, factor * at)
            total += choose(holds, one * (x - at) + step, other * (x - at))
        total += float(self.truck) * ceil(x / self.lot) if self.truck else 0
        return total + (choose(short > 0, float(self.call_out), 0) if self.call_out else 0)

    def expected(self, x: float) -> float:
        def choose(holds: bool, one: float, other: float) -> float:
            return one if holds else other

        costs = [self.cost(x, max(d - x, 0), d, choose, math.ceil) for d in self.demands]
        return float(np.mean(costs))

    def optima(self) -> list[tuple[float, float]]:
        """Return the least cost of each piece, and where it is, the best first."""
        if self.is_whole:
            return sorted((self.expected(x), x) for x in np.arange(TOP + 1).tolist())
        limits = [term[2] for term in self.terms], np.arange(0, TOP, self.lot), self.demands
        found = [(self.expected(x), x) for x in (0.0, *self.demands)]
        for low, high in pairwise(np.unique(np.concatenate([*limits, [TOP]]))):
            places = np.linspace(low + 1e-9, high - 1e-9, 3)
            a, b, _ = np.polyfit(places - low, [self.expected(x) for x in places], 2)
            vertex = np.clip(low - b / (2 * a), places[0], places[-1]) if self.curve else places[0]
            found.append(min((self.expected(x), float(x)) for x in (vertex, *places[::2])))
        return sorted(found)

    def model(self, p: Any, scenario: Any) -> Any:
        m = pyo.ConcreteModel()
        domain = pyo.Integers if self.is_whole else pyo.Reals
        m.x = pyo.Var(domain=domain, bounds=(0, TOP * self.unit if self.is_bounded else None))
        m.short = pyo.Var(domain=pyo.NonNegativeReals)
        m.room = pyo.Constraint(expr=m.x <= TOP * self.unit)
        m.served = pyo.Constraint(expr=m.x + m.short >= scenario["demand"] * self.unit)
        own = m.x / self.unit, m.short / self.unit, scenario["demand"]
        cost = self.sense * self.currency * self.cost(*own, pyo.Expr_if, pyo.ceil)
        if self.is_in_a_row:
            m.total = pyo.Var()
            m.books = pyo.Constraint(expr=m.total == cost)
        m.cost = pyo.Objective(expr=m.total if self.is_in_a_row else cost, sense=self.sense)
        return m

    def claims(self) -> dict[str, float]:
        """Return the optimum, and the best point of another piece that is clearly worse."""
        (least, best), *others = self.optima()
        rival = next(x for cost, x in others if cost > least + 0.05 and abs(x - best) > 1)
        return {"agree": best if best > 1e-8 else 0.0, "disagree": rival}

    def study(self, claimed: float) -> stochcheck.Study:
        return stochcheck.Study(
            first_stage=["x"],
            cases={"base": {}},
            uncertainty=lambda p: [(1 / len(self.demands), {"demand": d}) for d in self.demands],
            model=self.model,
            claim=lambda p: {"first_stage": {"x": claimed * self.unit}},
        )
