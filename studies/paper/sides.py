"""The closed form and the solver, side by side on one setting."""

from functools import cached_property

from ...analytic.algorithm import Algorithm1
from ...analytic.demand import ExponentialDemand
from ...compare.evidence.unsolved import require
from ...compare.instance import Instance
from ...compare.settings import Settings
from ...solvers.solution import Solution
from ..procurement.names import capacity_name
from ..procurement.setting import Piecewise, Setting, Source, Users
from ..procurement.study import study_of

_SOURCE = "renewable"
_CAPACITY = capacity_name(_SOURCE)


class Sides:
    """One uniform source at the cost α and the spot price β. Neither side sees the other."""

    def __init__(self, users: Users, cost: float, spot_price: float, scenarios: int) -> None:
        self.cost, self.spot_price = cost, spot_price
        self.algorithm = Algorithm1(ExponentialDemand(users.xi, users.phi), spot_price)
        self.capacity = self.algorithm.capacity(cost)
        self.profit = float(self.algorithm.expected_profit(cost, self.capacity))
        source = Source(_SOURCE, cost, Piecewise())
        setting = Setting(sources=(source,), users=users, spot_price=spot_price)
        instance = Instance(study_of(setting), setting.parameters(), Settings(scenarios=scenarios))
        # A figure gives no verdict, and shows a poor local optimum for what it is.
        self._problem, self._sample = instance.problem.without_search(), instance.sample

    @cached_property
    def solution(self) -> Solution:
        """The solver's optimum on midpoint scenarios."""
        return require(self._problem.solve(self._sample()), self._name)

    @property
    def solved_capacity(self) -> float:
        return self.solution.first_stage[_CAPACITY]

    def solved_profit(self, capacity: float) -> float:
        """Return the solver's expected profit at a fixed capacity."""
        found = self._problem.solve_recourse(self.solution.scenarios, {_CAPACITY: capacity})
        return require(found, self._name).objective

    @property
    def _name(self) -> str:
        return f"The model at alpha={self.cost:g}, beta={self.spot_price:g}"
