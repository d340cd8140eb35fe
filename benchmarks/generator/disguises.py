"""Ways to restate a piece that leave its optimum where it is."""

import operator
from types import SimpleNamespace

import pyomo.environ as pyo

from .families import WHOLE

DISGUISES = (
    *("units", "tiny bounds", "huge bounds", "constant", "large neighbour", "large in a row"),
    *("big-M", "bad starts", "maximise", "redundant rows"),
)
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


class Disguised:
    """A piece as a user might state it. Its names end in `tag`; its cost is times `currency`."""

    def __init__(self, piece, tag, currency, disguises, random):
        self.piece, self.tag, self.currency = piece, tag, currency

        def decades(disguise, low, high, otherwise=None):
            return float(10 ** random.uniform(low, high)) if disguise in disguises else otherwise

        self.units = {name: decades("units", -5, 5, 1.0) for name in piece.bounds}
        self.units |= {name: 1 for name, domain in piece.domains.items() if domain == WHOLE}
        self.row_unit = decades("units", -5, 5, 1.0)
        self.tiny, self.huge = decades("tiny bounds", -12, -5), decades("huge bounds", 4, 15)
        self.load, self.big_m = decades("large in a row", 3, 8), decades("big-M", 4, 9)
        self.starts = {name: decades("bad starts", -4, 4) for name in piece.bounds}
        self._size = max(1, piece.best["x"] * bool(piece.domains))
        self.redundant = "redundant rows" in disguises

    def add_to(self, m, z):
        """Add the variables and rows to a model, and return the cost."""
        v = SimpleNamespace(**{name: self._variable(m, name) for name in self.piece.bounds})
        cost, rows = self.piece.cost(v, z), self.piece.rows(v, z)
        for number, (name, (body, relation, limit)) in enumerate(rows.items()):
            sign = {">=": 1, "<=": -1, "==": 0}[relation] * (number == 0)
            if self.load and sign:  # a free supply that just serves a large load in the same row
                base = self._add(m, "base", pyo.Var(bounds=(0, self.load)))
                body, limit = body + sign * base, limit + sign * self.load
            if self.big_m and sign:  # a way out that is never worth its price
                escape = self._add(m, "escape", pyo.Var(bounds=(0, self.big_m)))
                body, cost = body + sign * escape, cost + self.big_m * escape
            holds = _RELATIONS[relation]
            self._add(
                m, name, pyo.Constraint(expr=holds(*(self.row_unit * s for s in (body, limit))))
            )
            if self.redundant and relation != "==":
                looser = limit + (1 if relation == "<=" else -1)
                self._add(m, f"{name}_again", pyo.Constraint(expr=holds(3 * body, 3 * looser)))
        for wanted, name, limit in (
            (self.big_m, "ceiling", self.big_m and self.big_m * self._size),
            (self.redundant, "cap", 50 * self._size),
        ):
            if wanted:
                self._add(m, name, pyo.Constraint(expr=sum(vars(v).values()) <= limit))
        return self.currency * cost

    def in_units(self, values):
        return {name + self.tag: value * self.units[name] for name, value in values.items()}

    def duals_in_units(self, duals, sense):
        factor = sense * self.currency / self.row_unit
        return {f"dual[{name}{self.tag}]": factor * dual for name, dual in duals.items()}

    def _variable(self, m, name):
        (lower, upper), unit = self.piece.bounds[name], self.units[name]
        if self.tiny and name in self.piece.poles:
            lower = self.tiny
        if self.huge:
            lower, upper = (-self.huge if lower is None else lower), upper or self.huge
        variable = pyo.Var(bounds=tuple(b if b is None else b * unit for b in (lower, upper)))
        self._add(m, name, variable)
        if domain := self.piece.domains.get(name):
            members = pyo.Set(initialize=[] if domain == WHOLE else [v * unit for v in domain])
            variable.domain = pyo.Integers if domain == WHOLE else self._add(m, f"{name}s", members)
        if self.starts[name]:
            variable.set_value(self.starts[name] * unit, skip_validation=True)
        return variable / unit

    def _add(self, m, name, component):
        m.add_component(name + self.tag, component)
        return component
