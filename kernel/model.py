"""A certificate's model, and the problem of some of its scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from . import reading
from .algebra import (
    RANDOM,
    Atom,
    Formula,
    columns,
    combine,
    constant,
    difference,
    number_in,
    single,
)
from .intervals import EVERYTHING, INFINITY, MINUS_INFINITY, ONE, ZERO, Box, Interval
from .laws import Law, read_law
from .limits import require, spend
from .problem import Discrete, Problem, Row
from .ranges import Ranges, kinks_in
from .tape import Expansion, read_tape

_KEYS = (
    *("sense", "variables", "first_stage", "discrete", "constraints", "averaged"),
    *("forms", "scenarios", "nodes", "law"),
)


class Form:
    """The algebra that some scenarios share. Limits are places on the tape, or None."""

    def __init__(self, given: Any, variables: int, constraints: int) -> None:
        own = reading.fields(given, ("data", "tape", "objective", "variables", "constraints"))
        self.data = reading.index(own["data"], 2**31)
        self.tape = read_tape(own["tape"], variables, self.data)
        self.objective = reading.index(own["objective"], len(self.tape))
        self.variables = {v: at for v, *at in reading.indexed(own["variables"], variables, 2)}
        self.constraints = {r: at for r, *at in reading.indexed(own["constraints"], constraints, 3)}
        for *body, lower, upper in (*self.variables.values(), *self.constraints.values()):
            for place in body + [limit for limit in (lower, upper) if limit is not None]:
                reading.index(place, len(self.tape))
        for operation, operands in self.tape:
            is_listed = operation != "variable" or operands[0] in self.variables
            reading.expect(is_listed, "a variable that its form lists", operands)


class Scenario(NamedTuple):
    """One scenario. Its probability is its share of all the weights."""

    weight: fmpq
    form: Form
    data: list[fmpq]


class Model:
    """Minimise the expectation of each scenario's objective. The user's is `sense` times that."""

    def __init__(self, given: Any) -> None:
        own = reading.fields(given, _KEYS)
        self.sense = own["sense"]
        reading.expect(type(self.sense) is int and abs(self.sense) == 1, "1 or -1", self.sense)
        self.variables, self.constraints = _names(own["variables"]), _names(own["constraints"])
        sizes = len(self.variables), len(self.constraints)
        #: How many variables, from the first on, all scenarios share.
        self.first_stage = reading.index(own["first_stage"], sizes[0] + 1)
        self.discrete = {v: _discrete(d) for v, d in reading.indexed(own["discrete"], sizes[0])}
        self.averaged = {reading.index(r, sizes[1]) for r in reading.items(own["averaged"] or [])}
        forms = [Form(form, *sizes) for form in reading.items(own["forms"])]
        self.scenarios: list[Scenario] = []
        for entry in reading.items(own["scenarios"]):
            weight, place, data = reading.items(entry, 3)
            form = forms[reading.index(place, len(forms))]
            reading.expect(reading.number(weight) > 0, "a positive weight", weight)
            self.scenarios.append(
                Scenario(reading.number(weight), form, reading.numbers(data, form.data))
            )
        reading.expect(count := len(self.scenarios), "at least one scenario", own["scenarios"])
        #: For a variable of a middle stage, each scenario's node. Those at one node share it.
        self.nodes = {
            v: [reading.index(node, count) for node in reading.items(at, count)]
            for v, at in reading.indexed(own["nodes"], sizes[0])
        }
        is_later = all(v >= self.first_stage for v in self.nodes)
        reading.expect(is_later, "nodes for later variables only", own["nodes"])
        self.law: Law | None = None if own["law"] is None else read_law(own["law"])
        is_random = any(operation == "random" for form in forms for operation, _ in form.tape)
        reading.expect(self.law or not is_random, "a law for the random value", None)
        reading.expect(not (self.law and self.is_coupled), "no law with nodes or averages", "one")

    @property
    def is_coupled(self) -> bool:
        """Whether the scenarios stay joined once the first stage is fixed."""
        return bool(self.nodes or self.averaged)

    def shares(self, chosen: Sequence[int]) -> list[fmpq]:
        """Return the probabilities of some scenarios, given that one of them happens."""
        total = combine((self.scenarios[s].weight, constant(1)) for s in chosen)[()]
        return [self.scenarios[s].weight / total for s in chosen]

    def problem(self, chosen: Sequence[int], fixed: Sequence[fmpq] | None = None) -> Problem:
        """Return the extensive form of some scenarios, perhaps with the first stage `fixed`.

        With a fixed first stage, the rows that the later stages cannot affect are left out.
        """
        expansion, shared = Expansion(), self.first_stage if fixed is None else 0
        places = {(v, 0): v for v in range(shared)}
        names = {self.variables[v]: v for v in range(shared)}
        box: Box = dict.fromkeys(range(shared), EVERYTHING)
        objectives, rows = [], []
        averages: dict[int, list[tuple[fmpq, list[Formula | None]]]] = {}
        for s, share in zip(chosen, self.shares(chosen), strict=True):
            _, form, data = self.scenarios[s]
            spend(shared + len(form.variables) + len(form.constraints))
            own = {}
            for v in form.variables:
                if v >= self.first_stage:
                    node = self.nodes[v][s] if v in self.nodes else s
                    own[v] = places.setdefault((v, node), len(places))
                    if fixed is not None:
                        names[self.variables[v] + f"@{s}" * self.is_coupled] = own[v]
                elif fixed is None:
                    own[v] = v
            inputs = {
                v: single(own[v]) if fixed is None or v in own else constant(fixed[v])
                for v in form.variables
            }
            values = expansion.run(form.tape, inputs, data)
            objectives.append((share, values[form.objective]))
            for v, column in own.items():
                limits = [None if p is None else values[p] for p in form.variables[v]]
                rows += _bound(box, column, *limits)
            for r, entry in form.constraints.items():
                parts = [None if p is None else values[p] for p in entry]
                if r in self.averaged:
                    averages.setdefault(r, []).append((share, parts))
                else:
                    rows += _rows(self.constraints[r], *parts)
        for r in sorted(averages):
            require(len(averages[r]) == len(chosen), "an averaged row is not in every scenario")
            rows += _rows(self.constraints[r], *(_mean(averages[r], part) for part in range(3)))
        if fixed is not None:
            rows = [row for row in rows if columns(row.formula)]
        if self.law:
            box[RANDOM] = self.law.support
        discrete = {j: self.discrete[v] for (v, _), j in places.items() if v in self.discrete}
        require(not any(values.is_empty for values in box.values()), "a variable's bounds cross")
        span = Ranges(box)
        is_positive = all(span(base).low > ZERO for base in expansion.bases)
        require(is_positive, "a power with a varying exponent needs a base bounded above zero")
        objective, seen = combine(objectives), set[Atom]()
        used = kinks_in(objective, seen).union(*(kinks_in(row.formula, seen) for row in rows))
        kinks = [
            kink for kink in expansion.kinks.values() if kink in used and kink.columns - {RANDOM}
        ]
        return Problem(objective, rows, box, discrete, expansion.domain, kinks, names)


def _bound(box: Box, column: int, lower: Formula | None, upper: Formula | None) -> list[Row]:
    """Put a variable's rational limits into the box, and return the others as rows."""
    low, high = (None if limit is None else number_in(limit) for limit in (lower, upper))
    limits = Interval(MINUS_INFINITY if low is None else low, INFINITY if high is None else high)
    box[column] = box.get(column, EVERYTHING).meet(limits)
    return _rows(
        None, single(column), lower if low is None else None, upper if high is None else None
    )


def _rows(name: str | None, *parts: Any) -> list[Row]:
    body, lower, upper = parts
    if lower is not None and lower == upper:
        return [Row(difference(body, upper), True, name, -1)]
    rows = [] if lower is None else [Row(difference(lower, body), False, name, 1)]
    return rows if upper is None else [*rows, Row(difference(body, upper), False, name, -1)]


def _mean(entries: list[tuple[fmpq, list[Any]]], part: int) -> Formula | None:
    """A limit that some scenario lacks is infinite there, and so is its mean."""
    terms = [(share, parts[part]) for share, parts in entries]
    return None if any(formula is None for _, formula in terms) else combine(terms)


def _names(given: Any) -> list[str]:
    names = [reading.text(name) for name in reading.items(given)]
    reading.expect(len(set(names)) == len(names), "names that differ", given)
    return names


def _discrete(given: Mapping[str, Any]) -> Discrete:
    kind, values = reading.tagged(given, {"lattice": 2, "members": None})
    numbers = reading.numbers(values)
    if kind == "members":
        return Discrete(ZERO, ONE, sorted(numbers))
    reading.expect(numbers[1] > 0, "a positive step", values[1])
    return Discrete(numbers[0], numbers[1])
