"""Where the second stage changes regime along one random value, and what binds on each piece."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.quadrature.axes import Space, UnsuitedError
from ....core.scenarios import describe
from ....solvers.compile.program import Program
from ....solvers.compile.tape import CONSTANT, KINKS, Tape
from ....solvers.solution import Solution
from ...instance import Instance
from ...results import Cell, Table
from ...tolerances import FINEST
from .expectations import Cut, Expectations, Plan, required
from .switches import Terms, of_limits

#: A table lists so many pieces, and so many facts of each.
_MOST_PIECES, _MOST_FACTS = 40, 6
_DEEPEST, _WIDEST = 5, 4


@dataclass(frozen=True)
class Piece:
    """A stretch of the random value on which the second stage has one regime."""

    low: float
    high: float
    probability: float
    #: The finite random values, if there are any.
    given: Mapping[str, Any]
    #: The rows and the variables whose limits have a multiplier: −1 the lower, and 1 the upper.
    rows: Mapping[str, int]
    bounds: Mapping[str, int]
    #: The values of the discrete variables and of the bounds that bind, where those are constant.
    values: Mapping[str, float]
    #: For each min, max, abs and comparison, by its place on the written tape: the sign of its
    #: first argument less its second. For each floor and ceil, its value.
    terms: Mapping[int, int]


def pieces_at(instance: Instance, first_stage: Mapping[str, float]) -> list[Piece]:
    """Return the pieces of a two-stage model with one continuous value, at any first stage.

    Raise UnsuitedError if they cannot be found.
    """
    problem, space = instance.problem, Space.of(instance.uncertainty, FINEST, by_scores=False)
    if len(space.axes) > 1 or problem.structure.is_coupled:
        raise UnsuitedError("pieces need one continuous value, and scenarios that stand alone")
    written = problem.written(instance.sample())
    expectations = Expectations(problem, written, space, FINEST, instance.settings.max_variables)
    return pieces(expectations, expectations.cut(plan := Plan(first_stage)), plan)


def pieces(expectations: Expectations, cut: Cut, plan: Plan) -> list[Piece]:
    """Return the pieces of a cut along one axis, for each combination of the finite values."""
    solution = required(expectations.solve(cut.scenarios, plan))
    written = expectations.problem.written(cut.scenarios)
    x = solution.point.x[:, [solution.variable_index[name] for name in written.variables]]
    terms, sizes = Terms(written, x), expectations.problem.scales.sizes
    groups = [*of_limits(solution, list(plan.first_stage), sizes), next(terms.switches())]
    keys = [(group.kind, name) for group in groups for name in group.names]
    signs = np.sign(np.hstack([group.values for group in groups]))
    wholes = np.hstack([x[:, written.integers], terms.wholes()])
    points, cuts, found = cut.integral.points, cut.integral.lines[0].cuts, []
    for line in range(len(cut.space.combinations)):
        edges, own = cuts.places[cuts.lines == line], np.flatnonzero(points[:, 0] == line)
        cells = [own[(a < points[own, 1]) & (points[own, 1] < b)] for a, b in pairwise(edges)]
        ends, members = [edges[0]], [cells[0]]
        for edge, cell in zip(edges[1:], cells[1:], strict=False):
            both = np.append(members[-1], cell)
            if np.ptp(signs[both], axis=0).max(initial=0) > 1 or np.ptp(wholes[both], axis=0).any():
                ends, members = [*ends, edge], [*members, cell]
            else:
                members[-1] = both
        values = _values(cut.space, np.array(ends[1:]))
        for (low, high), nodes in zip(pairwise(values), members, strict=True):
            sides = dict(zip(keys, np.sign(signs[nodes].sum(axis=0)).tolist(), strict=True))
            facts = _facts(solution, written, sides, nodes)
            rounded = zip(terms.rounded, terms.wholes()[nodes[0]].tolist(), strict=True)
            chosen = {place: int(sign) for (kind, place), sign in sides.items() if kind == "term"}
            given = cut.space.combinations.row(line)
            mass = float(cut.integral.weights[nodes].sum())
            found.append(Piece(low, high, mass, given, *facts, chosen | dict(rounded)))
    return found


def breaks_table(found: Sequence[Piece], written: Program, name: str) -> tuple[Table, ...]:
    """Return the table of the pieces, if there are several and not too many."""
    given = [piece.given for piece in found]
    varying = [key for key in given[0] if any(each[key] != given[0][key] for each in given)]
    if not len({describe(each) for each in given}) < len(found) <= _MOST_PIECES:
        return ()
    changing = [k for k in found[0].terms if len({piece.terms[k] for piece in found}) > 1]
    rows: list[list[Cell]] = []
    for piece in found:
        facts = [*piece.rows, *(f"{n} = {value:.6g}" for n, value in piece.values.items())]
        facts += [f"{n} at its bound" for n in piece.bounds if n not in piece.values]
        facts += [_said(written, place, piece.terms[place]) for place in changing]
        more = [f"and {len(facts) - _MOST_FACTS} more"] * (len(facts) > _MOST_FACTS)
        ends = [end if np.isfinite(end) else None for end in (piece.low, piece.high)]
        rows.append([*ends, piece.probability, ", ".join(facts[:_MOST_FACTS] + more) or "nothing"])
        rows[-1] += [describe({key: piece.given[key] for key in varying})] * bool(varying)
    title = f"Where the second stage changes regime, as {name} rises"
    columns = ("from", "to", "probability", "binding", *["given"] * bool(varying))
    return (Table(name="breaks", title=title, columns=columns, rows=rows),)


def _values(space: Space, breaks: Floats) -> list[float]:
    """Return the ends of the support, with the values at these breaks between them."""
    (factor,), inner = space.factors, []
    if len(breaks):
        points = np.column_stack([np.zeros(len(breaks)), breaks])
        inner = space.scenarios(points).columns[factor.names[0]].tolist()
    low, high = (
        float(factor.quantiles(np.array([[end]], dtype=float))[0, 0]) if is_bounded else endless
        for end, is_bounded, endless in zip(
            (0, 1), factor.bounded[0], (-np.inf, np.inf), strict=True
        )
    )
    return [low, *inner, high]


def _facts(
    solution: Solution, written: Program, sides: Mapping[Any, float], nodes: Any
) -> tuple[dict[str, int], dict[str, int], dict[str, float]]:
    def binding(kind: str, names: Sequence[str]) -> dict[str, int]:
        ways = (f"{kind}lower", -1), (f"{kind}upper", 1)
        own = [name for name in names if name not in solution.task.program.added]
        return {n: way for n in own for side, way in ways if sides.get((side, n), 0) < 0}

    bounds = binding("", written.variables)
    later = np.flatnonzero(written.integers)
    names = [*bounds, *(written.variables[k] for k in later if k >= written.first_stage)]
    columns = {name: solution.values(name)[nodes] for name in names}
    values = {name: float(column[0]) for name, column in columns.items() if not np.ptp(column)}
    return binding("row ", written.constraints), bounds, values


def _said(written: Program, place: int, side: int) -> str:
    """Say which side of a kink or a jump a term is on."""
    (part,) = written.parts
    names = [written.variables[k] for k in part.columns], list(written.scenarios.columns)
    tape, values = part.kernel.tape, part.node_values(np.ones(written.shape))
    text = partial(_text, tape, dict(zip("xq", names, strict=True)), values, _DEEPEST)
    operation, *arguments = tape.nodes[place]
    if operation in ("floor", "ceil"):
        return f"{text(place)} = {side:g}"
    left, right = [*map(text, arguments), "0"][:2]
    return f"{left} {'<=>'[side + 1]} {right}"


def _text(tape: Tape, names: Mapping[str, Any], values: Any, depth: int, place: int) -> str:
    """Write a term as a formula in the variables and the random values, down to some depth."""
    operation, *arguments = tape.nodes[place]
    if tape.degrees[place] == CONSTANT and not tape.is_random[place]:
        return f"{float(np.ravel(values[place])[0]):.6g}"
    if operation in names:
        return str(names[operation][arguments[0]])
    if depth < 0:
        return "..."
    parts = [_text(tape, names, values, depth - 1, at) for at in arguments[:_WIDEST]]
    parts += ["..."] * (len(arguments) > _WIDEST)
    if operation.isalnum():
        name = operation.removeprefix("f") if operation in KINKS else operation
        return f"{name}({', '.join(parts)})"
    if operation == "+":
        return " + ".join(parts).replace("+ -", "- ")
    parts = [f"({part})" if " " in part else part for part in parts]
    return f"-{parts[0]}" if operation == "-" else operation.join(parts)
