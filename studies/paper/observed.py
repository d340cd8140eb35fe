"""Figures 2 and 7, from public data."""

from collections.abc import Sequence

import numpy as np

from ...analytic.demand import ExponentialDemand
from ...analytic.distributions import Uniform
from ...analytic.market import Market, Source
from ...analytic.procurement import expected_profit
from ...analytic.recipes import heuristic_plan
from ...core.arrays import Floats
from .charts import Chart, Series
from .sides import Sides
from .sources import Sales

#: α in ¢/kWh, and how far each day's ξ and φ may stray from their averages.
COST, SPREAD = 2.5, 0.2

_BINS = 20
_WIND_QUANTILES = 500
_DAY = "trading day (number)"


def wind_histogram(wind: Floats) -> Chart:
    """Figure 2(a)."""
    density, edges = np.histogram(wind, _BINS, (0, 1), density=True)
    series = [
        Series("wind farms", "histogram", (edges[:-1] + edges[1:]) / 2, density),
        Series("uniform", "curve", [0, 1], [1, 1]),
    ]
    return Chart("2a", "output θ (share of capacity)", "density (per unit of θ)", series)


def demand_charts(sales: Sales) -> list[Chart]:
    """Figures 2(b) and 7(a)."""
    nation, users = sales.nation, sales.users
    assert nation.curve is not None
    xi, phi = nation.curve.xi, nation.curve.phi
    prices = np.linspace(0, nation.prices.max(), 200)
    utilities = [
        Series("utilities", "points", nation.prices, nation.quantities),
        Series(f"{xi:.4g} exp(−{phi:.4g} p)", "curve", prices, xi * np.exp(-phi * prices)),
    ]
    states = [Series("states", "points", users.xi, users.phi)]
    return [
        Chart("2b", "price p (¢/kWh)", "sales (MWh per customer and year)", utilities),
        Chart("7a", "ξ (MWh per customer and year)", "φ (kWh/¢)", states),
    ]


def price_chart(prices: Floats) -> Chart:
    """Figure 7(b)."""
    series = [
        Series("PJM West", "curve", np.arange(len(prices)) + 1, prices),
        Series("mean", "curve", [1, len(prices)], [prices.mean()] * 2),
    ]
    return Chart("7b", _DAY, "spot price β (¢/kWh)", series)


def heuristic_capacity(sides: Sides) -> float:
    """Return twice the demand at the price 1.5α."""
    market = Market(sides.algorithm.demand, sides.spot_price, [Source(sides.cost, Uniform())])
    return float(heuristic_plan(market)[0])


def daily_profits(sides: Sides, prices: Floats, wind: Floats | None, seed: int) -> list[Chart]:
    """Figure 7(c): both plans on each day's price and demand curves, a panel for each θ."""
    average = sides.algorithm.demand
    shape = (2, len(prices), len(average.xi))
    factors = np.random.default_rng(seed).uniform(1 - SPREAD, 1 + SPREAD, shape)
    curves = list(map(ExponentialDemand, average.xi * factors[0], average.phi * factors[1]))
    sources = {"7c": Source(COST, Uniform())}
    if wind is not None:
        levels = (np.arange(_WIND_QUANTILES) + 0.5) / _WIND_QUANTILES
        sources["7c-wind"] = Source(COST, np.quantile(wind, levels), float(wind.mean()))
    plans = {"Algorithm 1": sides.capacity, "heuristic": heuristic_capacity(sides)}
    charts: list[Chart] = []
    days = np.arange(len(prices)) + 1
    for number, source in sources.items():
        markets = [Market(*day, [source]) for day in zip(curves, prices, strict=True)]
        series = [
            Series(
                f"{plan}, r = {r:.0f}",
                "closed form",
                days,
                [expected_profit(m, r) for m in markets],
            )
            for plan, r in plans.items()
        ]
        caption = (
            _wind_caption(source.mean, plans["heuristic"], series, charts[0].series)
            if source.mean is not None
            else _uniform_caption(sides.capacity, plans["heuristic"], seed)
        )
        charts.append(Chart(number, _DAY, "expected profit (MWh × ¢/kWh)", series, caption))
    return charts


def _uniform_caption(best: float, heuristic: float, seed: int) -> str:
    return (
        f"Uniform θ. The printed figure has r = 319 and 1338. These are {best:.0f} and "
        f"{heuristic:.0f}, because the paper does not say how it chose and fitted its states. Its "
        f"daily demand curves are random, so single days cannot match; ours use the seed {seed}."
    )


def _wind_caption(
    mean: float, heuristic: float, series: Sequence[Series], uniform: Sequence[Series]
) -> str:
    now, before = ([np.mean(np.asarray(s.up)) for s in each] for each in (series, uniform))
    return (
        "θ from the wind file. The paper finds profits very close to those for uniform θ. Here "
        f"Algorithm 1 leads by {now[0] - now[1]:,.0f} on average, against "
        f"{before[0] - before[1]:,.0f} for uniform θ. This wind has a mean of "
        f"{mean:.3f} where the uniform has 0.5, and α is paid per unit of expected "
        f"output, so the heuristic's capacity costs {COST * mean * heuristic:,.0f} a day "
        f"in place of {COST * heuristic / 2:,.0f}."
    )
