"""The closed form of a setting, under the model's names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analytic import market as analytic
from ...analytic.demand import Demand, ExponentialDemand, LinearDemand
from ...analytic.distributions import Finite, PiecewiseUniform
from ...analytic.operation import second_stage
from ...analytic.procurement import Optimum, optimum
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios
from .names import at_bus, capacity_name
from .setting import Piecewise, Setting, Users

#: An exponential demand below this is at the end of what floating point can resolve.
_LEAST_DEMAND = 1e-60


@dataclass(frozen=True)
class ClosedForm:
    """A setting, the same problem in the analytic side's terms, and its optimum."""

    setting: Setting
    market: analytic.Market
    best: Optimum

    def claim(self) -> dict[str, Any]:
        """Return the optimum as a study's claim."""
        names = [capacity_name(source.name) for source in self.setting.sources]
        return {
            "first_stage": dict(zip(names, self.best.capacities.tolist(), strict=True)),
            "objective": self.best.profit,
            "regime": self.best.regime,
        }

    def recourse(
        self, first_stage: Mapping[str, float], columns: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return the purchase, prices or demands, λ and the operating case of each scenario.

        What is only one of many optimal values is masked: the purchase where spot energy and
        renewable output are both free, λ where nothing is sold, and a user's price or demand where
        a spike in the spot price leaves too little demand to compute with.
        """
        setting = self.setting
        output = sum(
            _share(setting.label("theta", source), setting.theta_in(columns, source))
            * max(first_stage[capacity_name(source.name)], 0)
            for source in setting.sources
        )
        demand = demand_curves(setting.users, columns)
        spot_price = setting.spot_price_in(columns)
        stage = second_stage(demand, spot_price, np.atleast_1d(output), self.market.line_limit)
        values = {source.bus: stage.source_marginal_value for source in setting.sources}
        values |= dict.fromkeys(
            [setting.spot_bus, *(setting.users.buses or ())], stage.marginal_value
        )
        free = np.broadcast_to((spot_price == 0) & (output > 0), stage.purchase.shape)
        idle = (output == 0) & (spot_price >= demand.choke_price())
        idle = np.broadcast_to(idle, stage.purchase.shape)
        return {
            "regime": stage.operating_case,
            "purchase": np.ma.masked_where(free, stage.purchase),
            **by_user(setting, stage.prices, stage.demands),
            **{
                f"dual[{at_bus('balance', bus)}]": np.ma.masked_where(idle, value)
                for bus, value in values.items()
            },
        }


def by_user(setting: Setting, prices: Floats, demands: Floats) -> dict[str, Any]:
    """Return each user's decision, masked where there is too little demand to compute with."""
    chosen = prices if setting.formulation == "price" else demands
    lost = (demands < _LEAST_DEMAND) & (setting.users.curve != "linear")
    chosen = np.ma.masked_where(lost, chosen) if lost.any() else chosen
    return {f"{setting.formulation}[{i}]": each for i, each in enumerate(chosen.T, 1)}


def closed_form(setting: Setting, sample: Scenarios | None = None) -> ClosedForm | None:
    """Solve the setting, or a sample of it, exactly. Return None where the network prevents it."""
    if setting.grid is None:
        return _solve(setting, sample, math.inf)
    from .reduction import reduce

    if (reduction := reduce(setting, setting.grid)) is None:
        return None
    form = _solve(setting, sample, reduction.line_limit)
    return form if reduction.never_binds(form.market, form.best.capacities) else None


def demand_curves(users: Users, columns: Mapping[str, Any]) -> Demand:
    """Return the users' curves, one set per frame if they vary."""
    kind = LinearDemand if users.curve == "linear" else ExponentialDemand
    return kind(users.table("xi", columns), users.table("phi", columns))


def _solve(setting: Setting, sample: Scenarios | None, line_limit: float) -> ClosedForm:
    columns = setting.series() if sample is None else sample.columns
    sources = [
        analytic.Source(source.cost, _distribution(source.theta))
        if sample is None
        else analytic.Source(
            source.cost,
            np.broadcast_to(setting.theta_in(columns, source), len(sample)),
            source.mean_theta,
        )
        for source in setting.sources
    ]
    market = analytic.Market(
        demand_curves(setting.users, columns),
        setting.spot_price_in(columns),
        sources,
        None if sample is None else sample.probabilities,
        line_limit,
    )
    return ClosedForm(setting, market, optimum(market))


def _share(name: str, given: Any) -> Floats:
    theta = np.asarray(given, dtype=float)
    outside = np.abs(theta - 0.5) > 0.5 + 1e-12  # a distribution's ends are rounded
    if outside.any():
        raise InputError(f"{name} is {theta[outside][0]:g}; it must be from 0 to 1")
    return theta.clip(0, 1)


def _distribution(theta: Any) -> Any:
    if isinstance(theta, Piecewise):
        return PiecewiseUniform(theta.edges, theta.probabilities)
    return Finite([theta]) if isinstance(theta, float) else theta
