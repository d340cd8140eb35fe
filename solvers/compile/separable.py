"""Split a Lagrangian f + y·g into functions of one variable each, where it falls apart so.

Its nonlinear terms are the nodes that the roots reach by linear operations alone. Variables whose
terms have one shape, as those of many alike users do, share a `Curve` and differ in its numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from ...core.arrays import Floats, Indices
from .program import Part
from .tape import CONSTANT, Node, Tape, apply

_OPERATIONS = {
    getattr(casadi, f"OP_{name.upper()}"): name
    for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "atan", "sinh", "cosh")
} | {casadi.OP_ADD: "+", casadi.OP_MUL: "*", casadi.OP_DIV: "/", casadi.OP_NEG: "-"}
_OPERATIONS |= {casadi.OP_POW: "**", casadi.OP_CONSTPOW: "**"}
#: Operations that are one of those, with a number as the second argument.
_WITH_A_NUMBER = {
    casadi.OP_SQ: ("**", 2.0),
    casadi.OP_INV: ("**", -1.0),
    casadi.OP_TWICE: ("*", 2.0),
}


@dataclass(frozen=True)
class Curve:
    """A function h(x; c), as the objective of two tapes."""

    #: With h′ and h″ as its rows.
    tape: Tape
    #: With its terms as its rows.
    value: Tape


@dataclass(frozen=True)
class Group:
    """The variables of a part that share a curve."""

    curve: Curve
    columns: Indices  # among the program's
    #: By variable, scenario and number. The last number is the coefficient of x itself.
    numbers: Floats


def separated(part: Part, x: Floats, duals: Floats, fixed: Sequence[bool]) -> list[Group] | None:
    """Return the curves of the nonlinear variables, or None if a term holds two that are free."""
    tape = part.kernel.tape
    if (layout := _layout(tape, tuple(np.asarray(fixed)[part.columns].tolist()))) is None:
        return None
    values, count = part.node_values(x), len(part.members)
    weights = _coefficients(tape, layout.varies, values, part.pick(duals, part.rows))
    slopes: dict[int, Any] = {}
    for place, weight in weights.items():
        if tape.nodes[place][0] == "x":
            slopes[tape.nodes[place][1]] = slopes.get(tape.nodes[place][1], 0.0) + weight
    groups = []
    for curve, members in layout.curves:
        numbers = np.empty((len(members), count, len(members[0][1]) + len(members[0][2]) + 1))
        for own, (variable, constants, terms) in zip(numbers, members, strict=True):
            given = [*(values[c] for c in constants), *map(weights.get, terms)]
            for column, number in enumerate([*given, slopes.get(variable, 0.0)]):
                own[:, column] = number
        groups.append(Group(curve, part.columns[[member[0] for member in members]], numbers))
    return groups


#: A variable of the kernel, and the places of its curve's constants and of its terms.
_Member = tuple[int, list[int], list[int]]


@dataclass(frozen=True)
class _Layout:
    varies: list[bool]
    curves: list[tuple[Curve, list[_Member]]]


@lru_cache(maxsize=8)
def _layout(tape: Tape, fixed: tuple[bool, ...]) -> _Layout | None:
    owners: list[int | None] = []  # the one free variable under each node, or −1 for several
    for (operation, *arguments), degree in zip(tape.nodes, tape.degrees, strict=True):
        if degree == CONSTANT or operation == "x":
            owners.append(None if degree == CONSTANT or fixed[arguments[0]] else arguments[0])
        else:
            under = {owners[argument] for argument in arguments} - {None}
            owners.append(-1 if len(under) > 1 else next(iter(under), None))
    varies = [owner is not None for owner in owners]
    terms: dict[Any, list[int]] = {}
    reached = _coefficients(tape, varies, [1.0] * len(varies), np.ones((1, len(tape.rows))))
    for place in sorted(reached):
        if tape.nodes[place][0] != "x":
            terms.setdefault(owners[place], []).append(place)
    if -1 in terms:
        return None
    alike: dict[Any, list[_Member]] = {}
    for variable, places in terms.items():
        shape, constants = _shape(tape, varies, places)
        alike.setdefault(shape, []).append((variable, constants, places))
    curves = [(_curve(*shape), members) for shape, members in alike.items()]
    known = [(curve, members) for curve, members in curves if curve]
    return _Layout(varies, known) if len(known) == len(curves) else None


def _coefficients(
    tape: Tape, varies: list[bool], values: Sequence[Any], duals: Floats
) -> dict[int, Any]:
    """Return the coefficient of each nonlinear term, and of each variable outside those."""
    weights: dict[int, Any] = {}
    for root, weight in [(tape.objective, 1.0), *zip(tape.rows, duals.T, strict=True)]:
        weights[root] = weights.get(root, 0.0) + weight
    for place in reversed(range(len(tape.nodes))):
        if place in weights and not varies[place]:
            del weights[place]
        elif place in weights and (links := list(_links(tape.nodes[place], varies, values))):
            weight = weights.pop(place)
            for argument, factor in links:
                weights[argument] = weights.get(argument, 0.0) + weight * factor
    return weights


def _links(node: Node, varies: list[bool], values: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Yield the arguments of a linear operation, each with its factor."""
    operation, *arguments = node
    if operation in ("+", "-"):
        yield from ((argument, 1.0 if operation == "+" else -1.0) for argument in arguments)
    elif operation in ("*", "/") and not varies[arguments[1]]:
        yield arguments[0], apply(operation, [1.0, values[arguments[1]]], np)
    elif operation == "*" and not varies[arguments[0]]:
        yield arguments[1], values[arguments[0]]


def _shape(tape: Tape, varies: list[bool], terms: list[int]) -> tuple[Any, list[int]]:
    """Return the terms' nodes, numbered anew and with no numbers, and where those numbers are."""
    nodes: list[Node] = []
    constants: list[int] = []
    copies: dict[int, int] = {}

    def copied(place: int) -> int:
        if place not in copies:
            node = tape.nodes[place]
            if node[0] != "literal" and not varies[place]:
                node = "c", len(constants)
                constants.append(place)
            elif node[0] != "literal":
                node = ("x", 0) if node[0] == "x" else (node[0], *map(copied, node[1:]))
            copies[place] = len(nodes)
            nodes.append(node)
        return copies[place]

    roots = tuple(map(copied, terms))
    return (tuple(nodes), roots, len(constants)), constants


@lru_cache(maxsize=64)
def _curve(nodes: tuple[Node, ...], roots: tuple[int, ...], constants: int) -> Curve | None:
    x, numbers = casadi.SX.sym("x"), casadi.SX.sym("c", constants + len(roots) + 1)
    values = Tape(nodes, 0, (), (), ()).run([x], numbers.elements(), [], casadi)
    terms = [*(values[root] for root in roots), x]
    terms = [w * term for w, term in zip(numbers.elements()[constants:], terms, strict=True)]
    value = sum(terms)
    slope = casadi.gradient(value, x)
    whole = _taped(x, numbers, [value, slope, casadi.gradient(slope, x)])
    alone = _taped(x, numbers, [value, *terms])
    return Curve(whole, alone) if whole and alone else None


def _taped(x: Any, numbers: Any, results: list[Any]) -> Tape | None:
    """Return CasADi's expressions as a tape, or None if they hold a kink, a jump or the like."""
    function = casadi.Function("h", [x, numbers], list(map(casadi.densify, results)), {"cse": True})
    nodes: list[Node] = []
    held: dict[int, int] = {}
    roots: dict[int, int] = {}
    for k in range(function.n_instructions()):
        operation, given = function.instruction_id(k), function.instruction_input(k)
        if operation == casadi.OP_OUTPUT:
            roots[function.instruction_output(k)[0]] = held[given[0]]
            continue
        if operation == casadi.OP_INPUT:
            nodes.append(("xc"[given[0]], given[1]))
        elif operation == casadi.OP_CONST:
            nodes.append(("literal", function.instruction_constant(k)))
        elif operation == casadi.OP_SUB:
            nodes += [("-", held[given[1]]), ("+", held[given[0]], len(nodes))]
        elif operation in _WITH_A_NUMBER:
            name, number = _WITH_A_NUMBER[operation]
            nodes += [("literal", number), (name, held[given[0]], len(nodes))]
        elif operation in _OPERATIONS:
            nodes.append((_OPERATIONS[operation], *(held[place] for place in given)))
        else:
            return None
        held[function.instruction_output(k)[0]] = len(nodes) - 1
    return Tape(tuple(nodes), roots[0], tuple(roots[k] for k in range(1, len(results))), (), ())
