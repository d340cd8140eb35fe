"""Decide, from the data and the closed form alone, whether the closed form holds on a network.

Take the spot market's bus as the slack. Each flow is then a fixed combination of the sources'
output and the users' demand. A branch that only a lone source's output crosses caps that output,
which the closed form allows for. Every other branch must be shown never to reach its limit.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...analytic.market import Market
from ...analytic.operation import second_stage
from ...core.arrays import Floats
from .grid import Grid
from .setting import Setting

_ROUNDING = 1e-11
_MOST_FACTORS = 20_000_000


@dataclass(frozen=True)
class Reduction:
    """The cap on a lone source, and the limits and flow per MW of the branches that remain."""

    line_limit: float
    low: Floats
    high: Floats
    by_source: Floats
    by_user: Floats

    def never_binds(self, market: Market, capacities: Floats) -> bool:
        """Tell whether the flows stay inside their limits in every frame that can occur."""
        peaks = [
            capacity * (theta if isinstance(theta, np.ndarray) else theta.high)
            for capacity, theta in zip(capacities, market.thetas, strict=True)
        ]
        fullest = second_stage(market.demand, market.spot_price, sum(peaks), self.line_limit)
        dearest, cheapest = market.spot_price, fullest.marginal_value
        if not market.demand.varies:
            dearest, cheapest = dearest.max(keepdims=True), cheapest.min(keepdims=True)
        least = market.demand.quantities(dearest).min(axis=0)
        most = market.demand.quantities(cheapest).max(axis=0)
        outputs = np.array([np.max(peak) for peak in peaks])

        def reach(direction: int) -> Floats:
            pushed, drawn = np.maximum(direction * self.by_source, 0), direction * self.by_user
            supply = np.minimum(pushed @ outputs, pushed.max(axis=1) * fullest.renewable_used.max())
            return np.asarray(supply + np.maximum(drawn * least, drawn * most).sum(axis=1))

        return bool((reach(1) < self.high).all() and (-reach(-1) > self.low).all())


def reduce(setting: Setting, grid: Grid) -> Reduction | None:
    """Return the reduction, or None unless the network does nothing but carry this trade."""
    source_buses = [source.bus for source in setting.sources if source.bus is not None]
    user_buses, slack = setting.users.buses, setting.spot_bus
    if not (source_buses and user_buses and slack is not None and _is_passive(grid)):
        return None
    factors = _flow_factors(grid, slack, [*source_buses, *user_buses])
    if factors is None:
        return None
    by_source, by_user = factors[:, : len(source_buses)], -factors[:, len(source_buses) :]
    low, high = grid.flow_limits
    own = (len(source_buses) == 1) & by_source.any(axis=1) & ~by_user.any(axis=1)
    share = by_source[own, 0]
    cap = float((np.where(share > 0, high[own], low[own]) / share).min(initial=math.inf))
    return Reduction(cap, low[~own], high[~own], by_source[~own], by_user[~own])


def _is_passive(grid: Grid) -> bool:
    low, high = grid.flow_limits
    generates = any(
        plant.least or plant.most or max(intercept for intercept, _ in plant.segments)
        for plant in grid.plants
    )
    may_idle = (low < 0).all() and (high > 0).all()
    return bool(may_idle and not (generates or any(grid.loads.values()) or grid.shifts.any()))


def _flow_factors(grid: Grid, slack: int, buses: list[int]) -> Floats | None:
    """Return each branch's flow per MW sent from each of `buses` to `slack`, if it can be sent."""
    island = grid.islands[slack]
    too_many = len(buses) * max(len(grid.branches), len(grid.loads)) > _MOST_FACTORS
    if too_many or grid.ties_form_a_loop or any(grid.islands[bus] != island for bus in buses):
        return None
    others = [bus for bus in grid.loads if grid.islands[bus] == island and bus != slack]
    if not others:
        return np.zeros((len(grid.branches), len(buses)))
    incidence = grid.incidence[:, [grid.column[bus] for bus in others]]
    # The unknowns are the angles, and the flows in the ties, whose ends have one angle.
    per_angle = sparse.diags_array(grid.susceptances * ~grid.ties) @ incidence
    per_tie = sparse.eye_array(len(grid.branches), format="csc")[:, np.flatnonzero(grid.ties)]
    flows = sparse.hstack([per_angle, per_tie])
    tied = sparse.hstack([per_tie.T @ incidence, sparse.csr_array(2 * per_tie.shape[1:])])
    laws = sparse.csc_array(sparse.vstack([incidence.T @ flows, tied]))
    sent = np.pad(np.equal.outer(others, buses).astype(float), ((0, per_tie.shape[1]), (0, 0)))
    try:
        factors = flows @ splu(laws).solve(sent)
    except RuntimeError:  # negative reactances cancel the others
        return None
    return np.where(np.abs(factors) > _ROUNDING, factors, 0)
