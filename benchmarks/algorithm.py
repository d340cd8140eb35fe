"""Algorithm 1 is linear in the users, and the exact optimum of data is linear in the frames.

Run as `python benchmarks/algorithm.py`. Each row gives the time and the peak memory, and the
time per user or frame as a multiple of the first row's. It exits 1 if that multiple passes 3.
"""

import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from stochcheck.analytic.demand import ExponentialDemand
from stochcheck.analytic.distributions import Uniform
from stochcheck.analytic.market import Market, Source
from stochcheck.analytic.procurement import optimum

HOURS = 8760


def users(count: int) -> ExponentialDemand:
    return ExponentialDemand(np.sqrt(np.linspace(1, 100, count)), np.linspace(1, 5, count))


def paper(count: int) -> Market:
    """The medium regime, which is the one that needs a search."""
    return Market(users(count), 0.1762, [Source(0.14, Uniform())])


def hours(count: int, *, series: int = 2, varying: bool = False, uniform: bool = False) -> Market:
    """Synthetic hours for 100 users; one spot price in fifteen is negative."""
    random = np.random.default_rng(0)
    demand = users(100)
    if varying:
        xi, phi = random.uniform(0.8, 1.2, (2, count, 100))
        demand = ExponentialDemand(demand.xi * xi, demand.phi * phi)
    sources = [Source(0.07 + 0.001 * place, random.random(count)) for place in range(series)]
    sources += [Source(0.07, Uniform())] * uniform
    return Market(demand, random.normal(0.15, 0.1, count), sources)


def growth(title: str, build: Callable[[int], Market], sizes: list[int]) -> float:
    print(f"\n{title}\n{'size':>10} {'seconds':>9} {'peak MB':>9} {'per item':>9}")
    rates = []
    for size in sizes:
        solve = partial(optimum, build(size))
        seconds = min(timeit.repeat(solve, number=1, repeat=2))
        tracemalloc.start()
        solve()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rates.append(seconds / size)
        print(f"{size:>10,} {seconds:>9.3f} {peak:>9.1f} {rates[-1] / rates[0]:>9.2f}")
    return max(rates) / rates[0]


def main() -> int:
    years = [HOURS, 10 * HOURS]
    worst = max(
        growth("Algorithm 1, by users", paper, [10_000, 100_000, 1_000_000]),
        growth("Two series, by hours", hours, years),
        growth("Ten series, by hours", partial(hours, series=10), years),
        growth("Two series and varying curves, by hours", partial(hours, varying=True), years),
        growth("A uniform source, by hours", partial(hours, series=0, uniform=True), years),
    )
    return int(worst > 3)


if __name__ == "__main__":
    sys.exit(main())
