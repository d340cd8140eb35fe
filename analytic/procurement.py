"""The optimum of a `Market`, the profit of any plan, and what each source is worth.

`operation.second_stage` gives the frames' decisions, and `recipes` the paper's shortcuts.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .algorithm import Algorithm1, Regime
from .arrays import Array, non_negative
from .conditions import best_capacities
from .demand import ExponentialDemand
from .distributions import Distribution, PiecewiseUniform
from .expectation import Expectation
from .market import Market
from .ties import tied_groups


@dataclass(frozen=True)
class Optimum:
    """The best plan. Sources go by their position in the market."""

    capacities: Array
    profit: float
    regime: Regime
    """`high` if nothing is worth building, `low` if output can exceed μ2 or the line's limit."""
    ties: tuple[tuple[int, ...], ...]
    """Groups of sources with other capacities that are as good: identical sources, which share
    equally, or a source on its own at α = β, which takes its largest optimum."""


def optimum(market: Market) -> Optimum:
    """Algorithm 1 in the paper's setting; elsewhere the solution of the optimality conditions.

    Raises `conditions.ConditionsNotMetError` rather than return a point that fails them.
    """
    if algorithm := _algorithm_for(market):
        cost = float(market.costs[0])
        capacity = algorithm.capacity(cost)
        profit = float(algorithm.expected_profit(cost, capacity))
        ties = ((0,),) if cost == algorithm.spot_price else ()
        return Optimum(np.array([capacity]), profit, algorithm.regime(cost), ties)
    expectation = Expectation(market)
    capacities, worthwhile = best_capacities(expectation)
    usable = np.minimum(expectation.merit.mu2, market.line_limit)
    spills = (expectation.output_range(capacities)[1] >= usable * (1 - 1e-13)).any()
    return Optimum(
        capacities,
        expectation.profit(capacities),
        "high" if not worthwhile else "low" if spills else "medium",
        tied_groups(expectation, capacities, expectation.earnings(capacities)),
    )


def expected_profit(market: Market, capacities: ArrayLike) -> float:
    """The expected profit of any capacities, with the best operation in every frame."""
    plan = np.atleast_1d(non_negative("capacity", capacities))
    if plan.shape != market.costs.shape:
        raise ValueError(f"there are {plan.size} capacities; there must be {market.costs.size}")
    if algorithm := _algorithm_for(market):
        return float(algorithm.expected_profit(market.costs[0], plan[0]))
    return Expectation(market).profit(plan)


def capture_prices(market: Market) -> Array:
    """E[θ_j β]/E[θ_j]: the spot price averaged over each source's output, negative hours too."""
    weighted = market.weights * market.spot_price
    captured = [
        theta.mean * weighted.sum() if isinstance(theta, Distribution) else theta @ weighted
        for theta in market.thetas
    ]
    return np.array(captured) / market.means


def break_even_costs(market: Market) -> Array:
    """The cost α_j below which each source is built, the other costs staying as they are.

    It is what the source's first unit earns when the others are at their best without it.
    """
    expectation, sources = Expectation(market), market.sources
    costs = np.empty(len(sources))
    for place in range(len(sources)):
        capacities = np.zeros(0)
        if others := sources[:place] + sources[place + 1 :]:
            capacities = best_capacities(Expectation(market.with_sources(others)))[0]
        costs[place] = expectation.earnings(np.insert(capacities, place, 0))[place]
    return costs


def _algorithm_for(market: Market) -> Algorithm1 | None:
    demand, theta, spot = market.demand, market.thetas[0], market.spot_price
    uniform = isinstance(theta, PiecewiseUniform) and theta.edges.tolist() == [0, 1]
    one_source = market.means.tolist() == [0.5] and market.line_limit == np.inf
    fixed = not demand.varies and 0 < spot.min() == spot.max()
    if uniform and one_source and fixed and isinstance(demand, ExponentialDemand):
        return Algorithm1(demand, spot[0])
    return None
