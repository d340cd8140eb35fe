"""Write out a scaled problem's formulas."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...core import deadline
from ...core.arrays import Floats, finite
from ..compile.domains import INTEGERS, Choice
from ..compile.program import Part
from ..compile.tape import CONSTANT, CURVED, Tape, apply
from ..tolerances import ROUNDING
from .algebra import Algebra, Atom, Form
from .presolve import Reduction
from .scaled import Scaled

#: The square of e to this power is still a float.
_LARGEST_SHIFT = 350


@dataclass
class _Sum:
    """An affine form while it is being built."""

    constant: float
    terms: dict[int, float] = field(default_factory=dict)

    def times(self, factor: float) -> "_Sum":
        moved = {column: factor * value for column, value in self.terms.items()} if factor else {}
        return _Sum(factor * self.constant, moved)

    def form(self) -> Form:
        return self.constant, tuple(sorted(self.terms.items()))

    def normalised(self) -> tuple[float, "_Sum"]:
        """Split off a positive factor, so that the rest is of order 1 in any units."""
        size = max(map(abs, [self.constant, *self.terms.values()])) or 1.0
        return size, _Sum(self.constant / size, {c: v / size for c, v in self.terms.items()})


def discrete_bounds(reduction: Reduction) -> tuple[Floats, Floats]:
    """Return the bounds that presolve found, moved inwards onto the domains.

    They stand for rows that are gone, so 1e-9 ≤ b means b = 1: only rounding is forgiven.
    """
    program, found = reduction.task.program, []
    for side, bound, blur in zip(
        (1, -1), (reduction.lower, reduction.upper), reduction.blur, strict=True
    ):
        least = (bound - side * (blur + ROUNDING * np.abs(finite(bound)))).reshape(program.shape)
        bound = program.snap(bound.reshape(program.shape), side)
        found.append(np.where(side * bound < side * least, program.after(bound, side), bound))
    return found[0], found[1]


def export(scaled: Scaled) -> Algebra:
    """Return the problem, without the constant in its objective.

    Equal terms become one atom, also across scenarios. A domain other than the integers gets
    integer variables of its own, and a row that ties them to the model's.
    """
    program = scaled.reduction.task.program
    whole = program.whole[scaled.places % program.shape[1]]
    lower, upper = scaled.lower, scaled.upper
    if program.integers.any():
        discrete = program.integers[scaled.places % program.shape[1]]
        low, high = map(scaled.variables, discrete_bounds(scaled.reduction))
        lower, upper = np.where(discrete, low, lower), np.where(discrete, high, upper)
    ties = list(_domain_rows(scaled, lower, upper))
    added = np.array([limits for _, new in ties for limits in new]).reshape(-1, 2)
    writer = _Writer(scaled, len(lower) + len(added), list(zip(lower, upper, strict=True)))
    for part in program.parts:
        writer.add(part)

    straight = ~np.isin(np.arange(len(scaled.rows)), list(writer.rows))
    with np.errstate(all="ignore"):
        entries, constants = scaled.derivatives(scaled.start)[1], scaled.bodies(0 * scaled.start)
    rows, columns = scaled.jacobian_pattern
    kept = straight[rows] & (entries != 0)
    sums = {row: _added(terms) for row, terms in writer.rows.items()}
    sums |= dict(enumerate((row for own, _ in ties for row in own), len(straight)))
    extra = np.zeros(len(sums) - len(writer.rows))
    constants = np.append(np.where(straight, constants, 0.0), extra)
    constants[list(sums)] = [total.constant for total in sums.values()]
    more = [(row, *term) for row, total in sums.items() for term in total.terms.items()]
    table = np.hstack([[rows[kept], columns[kept], entries[kept]], np.reshape(more, (-1, 3)).T])
    table = table[:, np.argsort(table[0], kind="stable")]
    return Algebra(
        np.append(lower, added[:, 0]),
        np.append(upper, added[:, 1]),
        np.append(whole, np.ones(len(added), dtype=bool)),
        tuple(writer.atoms),
        writer.cost(),
        table[0].astype(np.intp),
        table[1].astype(np.intp),
        table[2],
        np.append(scaled.row_lower, extra) - constants,
        np.append(scaled.row_upper, extra) - constants,
    )


def _domain_rows(
    scaled: Scaled, lower: Floats, upper: Floats
) -> Iterator[tuple[list[_Sum], list[tuple[float, float]]]]:
    """Yield forms that must be zero, and the bounds of the new integer variables in them."""
    program, count = scaled.reduction.task.program, len(lower)
    places, done = scaled.column_of.reshape(program.shape), set()
    for domain, block in program.domains():
        for column in np.unique(places[block]).tolist():
            if column < 0 or (column, domain) in done:
                continue
            if domain == INTEGERS and program.whole[scaled.places[column] % program.shape[1]]:
                continue
            done.add((column, domain))
            size = float(scaled.sizes[column])
            ends = np.array([lower[column], upper[column]]) * size
            if isinstance(domain, Choice):
                inside = [value for value in domain.members if ends[0] <= value <= ends[1]]
                picks = dict(enumerate((-value / size for value in inside), count))
                own = [_Sum(0.0, {column: 1.0} | picks), _Sum(-1.0, dict.fromkeys(picks, 1.0))]
                new = [(0.0, 1.0)] * len(picks)
            else:
                terms = {column: size / domain.step, count: -1.0}
                own = [_Sum(-domain.offset / domain.step, terms)]
                new = [tuple(np.round((ends - domain.offset) / domain.step))]
            count += len(new)
            yield own, new


class _Writer:
    """Runs the tape on affine forms, for the objective and the nonlinear rows of each scenario."""

    def __init__(self, scaled: Scaled, variables: int, bounds: list[tuple[float, float]]) -> None:
        self._scaled, self._variables, self._bounds = scaled, variables, dict(enumerate(bounds))
        self._program = scaled.reduction.task.program
        self.atoms: dict[Atom, int] = {}
        self.rows: dict[int, list[_Sum]] = {}
        self._objectives: list[_Sum] = []
        self._straight = np.zeros(len(self._program.scenarios), dtype=bool)
        self._curved_means = scaled.reduction.task.averaged & self._program.curved_rows.any(axis=0)
        self._row_of = scaled.row_of.reshape(self._program.row_shape)

    def add(self, part: Part) -> None:
        tape, scaled = part.kernel.tape, self._scaled
        is_curved, curved = tape.degrees[tape.objective] == CURVED, part.kernel.curved_rows
        curved = curved | self._curved_means[part.rows]
        self._straight[part.members] = not is_curved
        roots = np.array(tape.rows, dtype=np.intp)[curved].tolist()
        places = sorted(tape.under(roots + [tape.objective] * is_curved))
        if not places:
            return
        values = part.node_values(scaled.reduction.x.reshape(self._program.shape))
        numbers = np.array([np.broadcast_to(values[p], part.members.shape) for p in places]).T
        columns = scaled.column_of.reshape(self._program.shape)
        for member, own in zip(part.members, numbers.astype(float).tolist(), strict=True):
            deadline.check()
            sums = self._run(tape, places, own, columns[member, part.columns].tolist())
            if is_curved:
                self._objectives.append(sums[tape.objective].times(float(scaled.weights[member])))
            for root, at in zip(roots, part.rows[curved], strict=True):
                if (row := int(self._row_of[member, at])) >= 0:
                    factor = float(scaled.row_shares[member, at] / scaled.row_sizes[row])
                    self.rows.setdefault(row, []).append(sums[root].times(factor))

    def cost(self) -> Floats:
        scaled, cost = self._scaled, np.zeros(self._variables + len(self.atoms))
        gradients = self._program.derivatives(scaled.point(scaled.start))[0]
        cost[: len(scaled.start)] = scaled.per_column(
            np.where(self._straight[:, None], gradients, 0.0)
        )
        for column, value in _added(self._objectives).terms.items():
            cost[column] += value
        return cost

    def _run(
        self, tape: Tape, places: list[int], numbers: list[float], columns: list[int]
    ) -> dict[int, _Sum]:
        sums: dict[int, _Sum] = {}
        for place, number in zip(places, numbers, strict=True):
            operation, *arguments = tape.nodes[place]
            if operation == "x" and (column := columns[arguments[0]]) >= 0:
                origin, size = self._scaled.origins[column], self._scaled.sizes[column]
                sums[place] = _Sum(float(origin), {column: float(size)})
            elif operation == "x" or tape.degrees[place] == CONSTANT:
                sums[place] = _Sum(number)
            else:
                sums[place] = self._operation(operation, [sums[a] for a in arguments])
        return sums

    def _operation(self, operation: str, operands: list[_Sum]) -> _Sum:
        first, last = operands[0], operands[-1]
        if not any(operand.terms for operand in operands):
            with np.errstate(all="ignore"):
                return _Sum(float(apply(operation, [np.float64(o.constant) for o in operands], np)))
        if operation in ("+", "-"):
            return _added(operands) if operation == "+" else first.times(-1.0)
        if operation == "if" and not first.terms:
            return operands[1] if first.constant else last
        if operation == "/":
            return self._operation("*", [first, self._operation("**", [last, _Sum(-1.0)])])
        if operation == "*" and not (first.terms and last.terms):
            return first.times(last.constant) if first.terms else last.times(first.constant)
        size, unit = first.normalised()
        if operation == "*":
            other_size, other = last.normalised()
            if unit == other:
                return self._atom("**", unit, _Sum(2.0)).times(size * other_size)
            return self._atom("*", unit, other).times(size * other_size)
        if operation == "sqrt" or (operation == "**" and not last.terms):
            power = 0.5 if operation == "sqrt" else last.constant
            if power in (0, 1):
                return first if power else _Sum(1.0)
            return self._atom("**", unit, _Sum(power)).times(float(np.float64(size) ** power))
        if operation == "fabs":
            return self._atom("fabs", unit).times(size)
        if operation in ("log", "log10"):
            natural = _added([self._atom("log", unit), _Sum(math.log(size))])
            return natural if operation == "log" else natural.times(1 / math.log(10))
        if operation == "exp":
            shift = self._nearest_to_zero(first)
            return self._atom("exp", _added([first, _Sum(-shift)])).times(math.exp(shift))
        return self._atom(operation, *operands)

    def _nearest_to_zero(self, exponent: _Sum) -> float:
        """Return what to take out of an exponent, so that it is 0 somewhere in the bounds."""
        ends = np.full(2, exponent.constant)
        for column, value in exponent.terms.items():
            ends += sorted(value * end for end in self._bounds.get(column, (-np.inf, np.inf)))
        return float(np.clip(np.clip(0.0, *ends), -_LARGEST_SHIFT, _LARGEST_SHIFT))

    def _atom(self, operation: str, *operands: _Sum) -> _Sum:
        atom = operation, tuple(operand.form() for operand in operands)
        return _Sum(0.0, {self._variables + self.atoms.setdefault(atom, len(self.atoms)): 1.0})


def _added(sums: list[_Sum]) -> _Sum:
    terms: dict[int, float] = {}
    for total in sums:
        for column, value in total.terms.items():
            terms[column] = terms.get(column, 0.0) + value
    constant = sum(total.constant for total in sums)
    return _Sum(constant, {column: value for column, value in terms.items() if value})
