"""The paper's three ways to choose capacities, and what each loses on a market's true data."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .distributions import Uniform
from .market import Market, Source
from .procurement import Optimum, expected_profit, optimum

HEURISTIC_MARKUP = 1.5


@dataclass(frozen=True)
class Recipe:
    """What a recipe builds, its true expected profit, and how far that is below the optimum's."""

    capacities: Array
    profit: float
    loss: float


def recipes(market: Market, best: Optimum) -> dict[str, Recipe]:
    """The recipes `averages`, `uniform` and `heuristic`, against the market's optimum `best`."""
    plans = {
        "averages": plan_on_averages(market),
        "uniform": plan_as_uniform(market),
        "heuristic": heuristic_plan(market),
    }
    profits = {name: expected_profit(market, plan) for name, plan in plans.items()}
    return {
        name: Recipe(plan, profits[name], best.profit - profits[name])
        for name, plan in plans.items()
    }


def plan_on_averages(market: Market) -> Array:
    """(8) and (9): the optimum with β, ξ and φ at their averages, and θ as it is."""
    return _on_averages(market, market.sources)


def plan_as_uniform(market: Market) -> Array:
    """Algorithm 1 on the averages; (11) with independent uniform θ for several sources."""
    return _on_averages(market, [Source(cost, Uniform()) for cost in market.costs])


def heuristic_plan(market: Market) -> Array:
    """Section IV: expected output matches the demand of the average users at the price 1.5α.

    The paper has one source. Each of several covers an equal share, at its own α.
    """
    demand = market.demand.averaged(market.weights)
    wanted = np.array([demand.at_price(HEURISTIC_MARKUP * cost) for cost in market.costs])
    return wanted / market.means / wanted.size


def _on_averages(market: Market, sources: list[Source]) -> Array:
    spot = market.spot_price
    # Averaging the differences keeps a fixed price exact, and with it a tie at α = β.
    average = spot[0] + market.weights @ (spot - spot[0])
    framed = any(isinstance(source.theta, np.ndarray) for source in sources)
    demand, weights = market.demand.averaged(market.weights), market.weights if framed else None
    return optimum(Market(demand, average, sources, weights, market.line_limit)).capacities
