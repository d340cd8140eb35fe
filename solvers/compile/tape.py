"""One scenario's algebra as a flat list of operations, with its numbers kept apart.

Scenarios that differ only in their numbers have equal tapes, so they share one differentiation.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: An operation and its arguments, which are earlier nodes. The leaves "x" (variable),
#: "c" (constant), "q" (random value) and "literal" hold an index or a number instead.
Node = tuple[Any, ...]

LEAVES = frozenset({"x", "c", "q", "literal"})
_INFIX: dict[str, Callable[[Any, Any], Any]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}
KINKS = ("fmax", "fmin", "fabs")
COMPARISONS = ("<", "<=", "==")
CONSTANT, LINEAR, CURVED = 0, 1, 2


def apply(operation: str, operands: Sequence[Any], library: Any, last_varies: bool = False) -> Any:
    """Return the value of one operation. `last_varies` asks for a slope in its last operand."""
    if operation == "**" and last_varies:
        # The slope of x**y in y, x**y·log x, is 0 at x = 0, but would be computed as 0·∞.
        (base, exponent), step = operands, 2.0**-80
        held = library.ceil(exponent / step) * step  # the same number, with no slope
        return base**held * (library.fabs(base) + (base == 0)) ** (exponent - held)
    if operation == "+":
        return sum(operands[1:], operands[0])
    if operation == "-":
        return -operands[0]
    if operation in _INFIX:
        return _INFIX[operation](*operands)
    if operation == "tanh" and hasattr(library, "if_else"):
        # CasADi's slope 1 − tanh² rounds to 0 from 19 on, and the curve would look flat there.
        (x,), tail = operands, library.exp(-2 * library.fabs(operands[0]))
        return library.if_else(
            tail > 0.5, library.tanh(x), library.sign(x) * (1 - 2 * tail / (1 + tail))
        )
    if operation == "if":
        return (np.where if library is np else library.if_else)(*operands)
    return getattr(library, operation)(*operands)


@dataclass(frozen=True)
class Tape:
    """The operations, and which nodes are the objective, the rows and their limits."""

    nodes: tuple[Node, ...]
    objective: int  # always minimised
    rows: tuple[int, ...]
    row_limits: tuple[tuple[int, int], ...]
    variable_limits: tuple[tuple[int, int], ...]

    def run(self, x: Sequence[Any], c: Sequence[Any], q: Sequence[Any], library: Any) -> list[Any]:
        """Return every node's value. `library` is NumPy or CasADi, which share function names."""
        leaves = {"x": x, "c": c, "q": q}
        values: list[Any] = []
        for operation, *arguments in self.nodes:
            if operation in LEAVES:
                source = leaves.get(operation)
                values.append(arguments[0] if source is None else source[arguments[0]])
            else:
                is_symbolic = operation == "**" and library.__name__ == "casadi"
                varies = is_symbolic and self.degrees[arguments[-1]] != CONSTANT
                values.append(apply(operation, [values[k] for k in arguments], library, varies))
        return values

    @cached_property
    def degrees(self) -> list[int]:
        """Whether each node is CONSTANT, LINEAR or CURVED in the variables."""
        degrees: list[int] = []
        for operation, *arguments in self.nodes:
            if operation in LEAVES:
                degrees.append(LINEAR if operation == "x" else CONSTANT)
                continue
            degrees.append(self._degree(operation, [degrees[argument] for argument in arguments]))
        return degrees

    @cached_property
    def is_random(self) -> list[bool]:
        """Whether each node holds a random value."""
        found: list[bool] = []
        for operation, *arguments in self.nodes:
            found.append(
                operation == "q" if operation in LEAVES else any(found[a] for a in arguments)
            )
        return found

    @cached_property
    def kinks(self) -> list[int]:
        """The places of the minima, maxima and absolute values that hold a variable."""
        pairs = enumerate(zip(self.nodes, self.degrees, strict=True))
        return [place for place, (node, degree) in pairs if node[0] in KINKS and degree != CONSTANT]

    @cached_property
    def branches(self) -> list[int]:
        """The places of the conditional and rounded terms at which a variable picks the formula."""
        return [
            place
            for place, node in enumerate(self.nodes)
            if node[0] in ("if", "floor", "ceil") and self.degrees[node[1]] != CONSTANT
        ]

    def is_curved(self, place: int) -> bool:
        """Whether this operation is itself nonlinear, whatever its arguments are."""
        operation, *arguments = self.nodes[place]
        return self._degree(operation, [min(self.degrees[a], LINEAR) for a in arguments]) == CURVED

    @staticmethod
    def _degree(operation: str, inner: list[int]) -> int:
        keeps = (
            operation in ("+", "-")
            or (operation == "*" and min(inner) == CONSTANT)
            or (operation == "/" and inner[1] == CONSTANT)
            or (operation == "if" and inner[0] == CONSTANT)
        )
        return max(inner) if keeps or max(inner) == CONSTANT else CURVED

    def operations(self, backwards: bool = False) -> Iterator[tuple[int, str, Node]]:
        """Yield the place, the operation and the arguments of each that holds a variable."""
        places = range(len(self.nodes))
        for place in reversed(places) if backwards else places:
            if self.degrees[place] != CONSTANT and (node := self.nodes[place])[0] != "x":
                yield place, node[0], node[1:]

    def under(self, roots: Iterable[int], stops: Sequence[str] = ()) -> set[int]:
        """Return the roots and what they depend on, down to constants and to `stops`."""
        found = set(roots)
        for place, operation, arguments in self.operations(backwards=True):
            if place in found and operation not in stops:
                found.update(arguments)
        return found

    def under_curves(self, stops: Sequence[str] = ()) -> set[int]:
        """Return the nodes that stand under a nonlinear operation, with no `stops` in between."""
        used = (k for k in self.under([self.objective, *self.rows]) if self.degrees[k] == CURVED)
        curves = [self.nodes[k] for k in used if self.is_curved(k)]
        return self.under((k for op, *inner in curves if op not in stops for k in inner), stops)

    @cached_property
    def curved_variables(self) -> NDArray[np.bool_]:
        """Which variables stand under a nonlinear operation."""
        curved = [self.nodes[k][1] for k in self.under_curves() if self.nodes[k][0] == "x"]
        return np.isin(np.arange(len(self.variable_limits)), curved)

    def text(self, place: int, names: Sequence[str], values: Sequence[Any]) -> str:
        """Write a node as a formula, with `values` for whatever holds no variable."""
        operation, *arguments = self.nodes[place]
        if self.degrees[place] == CONSTANT:
            return f"{float(values[place]):.6g}"
        if operation == "x":
            return names[arguments[0]]
        parts = [self.text(argument, names, values) for argument in arguments[:4]]
        parts += ["..."] * (len(arguments) > 4)
        if operation == "+" or operation in _INFIX:
            return "(" + f" {operation} ".join(parts) + ")"
        return f"{operation}({', '.join(parts)})"
