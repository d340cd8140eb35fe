"""From a model's list of operations, as it was written, to formulas."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from . import reading
from .algebra import (
    RANDOM,
    Atom,
    Formula,
    atom,
    call,
    combine,
    constant,
    difference,
    key,
    number_in,
    power,
    product,
    single,
)
from .intervals import ONE
from .limits import UnprovedError, spend

_FUNCTIONS = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
_OPERANDS: dict[str, int | None] = {
    **{"number": 1, "data": 1, "variable": 1, "random": 0, "+": None, "if": 3},
    **dict.fromkeys(("-", "abs", "floor", "ceil", *_FUNCTIONS), 1),
    **dict.fromkeys(("*", "/", "**", "max", "min", "<", "<=", "=="), 2),
}
_HALF = fmpq(1, 2)

Node = tuple[str, list[Any]]


def read_tape(given: Any, variables: int, data: int) -> list[Node]:
    """Read the operations. Each refers only to earlier ones."""
    nodes: list[Node] = []
    for each in reading.items(given):
        operation, operands = reading.tagged(each, _OPERANDS)
        if operation == "number":
            operands = [constant(reading.number(operands[0]))]
        else:
            count = {"data": data, "variable": variables}.get(operation, len(nodes))
            operands = [reading.index(operand, count) for operand in operands]
        nodes.append((operation, operands))
    return nodes


class Expansion:
    """Turns tapes into formulas, and keeps their kinks and what they need to be defined."""

    def __init__(self) -> None:
        #: Arguments, with the side of zero that each must be on: ">", ">=" or "!=".
        self.domain: list[tuple[Formula, str]] = []
        #: The positive parts, in the order in which they were met.
        self.kinks: dict[Any, Atom] = {}
        #: Bases whose exponent is not a rational number. These must be positive on all the bounds.
        self.bases: list[Formula] = []

    def run(
        self, nodes: Sequence[Node], variables: Mapping[int, Formula], data: Sequence[fmpq]
    ) -> list[Formula]:
        """Return the formula of every node."""
        values: list[Formula] = []
        spend(len(nodes))
        for operation, operands in nodes:
            if operation == "number":
                values.append(operands[0])
            elif operation == "data":
                values.append(constant(data[operands[0]]))
            elif operation == "variable":
                values.append(variables[operands[0]])
            elif operation == "random":
                values.append(single(RANDOM))
            else:
                values.append(self._apply(operation, [values[place] for place in operands]))
        return values

    def _apply(self, operation: str, operands: list[Formula]) -> Formula:
        match operation, operands:
            case "+", _:
                return combine((ONE, operand) for operand in operands)
            case "-", [a]:
                return difference({}, a)
            case "*", [a, b]:
                return product(a, b)
            case "/", [a, b]:
                return product(a, self._power(b, constant(-1)))
            case "**", [a, b]:
                return self._power(a, b)
            case "max", [a, b]:
                return combine([(ONE, b), (ONE, self._positive(difference(a, b)))])
            case "min", [a, b]:
                return difference(a, self._positive(difference(a, b)))
            case "abs", [a]:
                return combine([(2, self._positive(a)), (-ONE, a)])
            case "if", [condition, then, otherwise]:
                return then if _decided(condition) else otherwise
            case (("<" | "<=" | "=="), [a, b]):
                gap = _decided(difference(a, b))
                return constant(int({"<": gap < 0, "<=": gap <= 0, "==": gap == 0}[operation]))
            case (("floor" | "ceil"), [a]):
                return constant(getattr(_decided(a), operation)())
        return self._function(operation, operands[0])

    def _function(self, name: str, a: Formula) -> Formula:
        if name == "sqrt":
            return self._power(a, constant(_HALF))
        if name == "log10":
            return self._apply("/", [self._function("log", a), call("log", constant(10))])
        if name in ("tan", "tanh"):
            parts = ("sin", "cos") if name == "tan" else ("sinh", "cosh")
            return self._apply("/", [self._function(part, a) for part in parts])
        if name in ("sinh", "cosh"):
            weight = _HALF if name == "cosh" else -_HALF
            return combine([(_HALF, call("exp", a)), (weight, call("exp", difference({}, a)))])
        if name == "log":
            self.domain.append((a, ">"))
        return call(name, a)

    def _power(self, base: Formula, exponent: Formula) -> Formula:
        if (number := number_in(exponent)) is None:
            self.bases.append(base)
            return call("exp", product(exponent, self._function("log", base)))
        if number.q != 1:
            self.domain.append((base, ">" if number < 0 else ">="))
        elif number < 0 and number_in(base) is None:
            self.domain.append((base, "!="))
        return power(base, number)

    def _positive(self, u: Formula) -> Formula:
        """Return max(u, 0), by way of an earlier kink max(v, 0) if u is a multiple of v."""
        if number_in(u) is not None:
            return call("positive", u)
        leading = max(u)
        name = key(combine([(1 / u[leading], u)]))
        kink = self.kinks.setdefault(name, atom("positive", u))
        ratio = u[leading] / kink.argument[leading]
        return combine([(abs(ratio), single(kink)), (ONE, u if ratio < 0 else {})])


def _decided(formula: Formula) -> fmpq:
    if (number := number_in(formula)) is None:
        raise UnprovedError("a condition, floor or ceiling depends on more than exact data")
    return number
