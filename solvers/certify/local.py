"""A local optimum of a problem without kinks: exact in its linear part, and to 25 digits elsewhere.

Each round solves the linear model exactly, with the curved columns held within a tiny radius. That
shows which limits bind, and gives multipliers that balance the linear columns exactly, as an
unbounded column needs. A Newton step then moves the curved columns that are free (Fletcher and
Sainz de la Maza, 1989, doi:10.1007/BF01582292).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import arb, fmpq

from ...core.arrays import Floats
from ...kernel.algebra import Formula, columns, constant, gradient, key, substitute
from ...kernel.convexity import Hessian, hessian
from ...kernel.intervals import ONE, ZERO, Box, Interval, is_finite
from ...kernel.limits import spend
from ...kernel.problem import Problem
from .numbers import StuckError, Values, clipped, rational, short, two_to
from .simplex import COST, Linear, Multipliers, Tableau

Vector = dict[int, fmpq]

#: Shares of a column's size: the radius of the linear model, and a move that counts as none.
_RADIUS, _STILL = two_to(-85), two_to(-68)
#: Within this share of its terms, a limit binds: at a floating-point start, and later.
_FIRST_NEAR, _NEAR = two_to(-44), two_to(-100)
#: A curved inequality is kept this share of its terms from its limit, for its curvature.
_MARGIN = two_to(-120)
#: The rounds end when Newton's step would gain less than this share of the curved terms.
_GAIN = 1e-42
_NEARBY = Interval(fmpq(1, 2), fmpq(2))
_ROUNDS, _HALVINGS, _MOST_CURVED = 30, 40, 3_000


class Function:
    """A formula as its linear terms, which are exact, and the rest."""

    def __init__(self, formula: Formula) -> None:
        spend(len(formula))
        self.formula, self.constant = formula, formula.get((), ZERO)
        self.linear: Linear = {}
        self.curved: Formula = {}
        for monomial, coefficient in formula.items():
            if len(monomial) == 1 and isinstance(monomial[0][0], int) and monomial[0][1] == 1:
                self.linear[monomial[0][0]] = coefficient
            elif monomial:
                self.curved[monomial] = coefficient
        self.slopes = gradient(self.curved) if self.curved else {}

    @cached_property
    def hessian(self) -> Hessian:
        """The second derivatives."""
        return hessian(self.slopes)

    def linearised(self, point: Vector, at: Values) -> tuple[Linear, fmpq, fmpq]:
        """Return the slopes and the value at a point, and the size of the terms."""
        spend(1 + len(self.linear))
        terms = [self.constant, *(c * point[j] for j, c in self.linear.items())]
        slopes, value, size = self.linear, sum(terms, ZERO), sum(map(abs, terms), ZERO)
        if self.curved:
            slopes = dict(slopes)
            for j, slope in self.slopes.items():
                slopes[j] = slopes.get(j, ZERO) + rational(at(slope))
            value, size = (
                value + rational(at(self.curved)),
                size + rational(at.size(self.curved), 8),
            )
        return slopes, value, size


@dataclass(frozen=True)
class Solved:
    """The outcome in one box."""

    point: Vector
    multipliers: Multipliers
    tableau: Tableau
    #: Whether the multipliers are those of an optimum; else they show the linear model infeasible.
    is_feasible: bool = True
    #: A direction in which the linear model falls without end.
    ray: Linear | None = None
    is_settled: bool = True


class Local:
    """Solves one problem in box after box. It ignores what is discrete, and the pairs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        formulas = {COST: problem.objective}
        # Every scenario repeats the rows of the first stage.
        firsts = {(key(r.formula), r.is_equation): k for k, r in [*enumerate(problem.rows)][::-1]}
        formulas |= {k: problem.rows[k].formula for k in sorted(firsts.values())}
        self._written = {place: Function(formula) for place, formula in formulas.items()}
        #: The columns that stand in a term that is not linear.
        self.curved = sorted(set().union(*(columns(f.curved) for f in self._written.values())))
        self.is_linear = not any(function.curved for function in self._written.values())
        #: The objective, as `COST`, and the rows, with the latest box's fixed columns put in.
        self.functions, self._fixed = self._written, dict[int, fmpq]()
        self._warm: Tableau | None = None

    def solve(self, box: Box, start: Mapping[int, fmpq], rounds: int = _ROUNDS) -> Solved:
        """Go from a start to a local optimum in the box."""
        if self.is_linear and self._warm is not None:
            self._warm.rebound(box)
            return self.finished(self._warm)
        self._fix({j: box[j].low for j in self.curved if box[j].low == box[j].high})
        moving = sorted(set().union(*(f.slopes for f in self.functions.values())))
        point, near = {j: clipped(start[j], limits) for j, limits in box.items()}, _FIRST_NEAR
        for _ in range(rounds):
            point = {j: _snapped(x, box[j], near) for j, x in point.items()}
            tableau, binding = self.tableau(box, point, near)
            tableau.crash(binding, partial(_rank, tableau, set(moving)))
            self._repair_nearby(tableau, point, moving)
            found = self.finished(tableau)
            self._warm = tableau if self.is_linear else None
            if not (moving and found.is_feasible and found.ray is None):
                return found
            is_still = all(
                abs(found.point[j] - point[j]) <= _STILL * _size(point[j]) for j in moving
            )
            if (better := self._newton(found, moving, point)) is None and is_still:
                return found
            better = better or found.point
            if not self._has_slopes(Values(better)):  # the linear model has led onto a pole
                better = {j: (x + point[j]) / 2 for j, x in better.items()}
            point, near = better, _NEAR
            point = {j: x if x in box[j] else clipped(short(x), box[j]) for j, x in point.items()}
        return Solved(found.point, found.multipliers, found.tableau, is_settled=False)

    def tableau(self, box: Box, point: Vector, near: fmpq = _NEAR) -> tuple[Tableau, list[int]]:
        """Return the linear model at a point, and the rows that bind there."""
        at, binding = Values(point), []
        tableau = Tableau(box, point, self.functions[COST].linearised(point, at)[0])
        for place, function in self.functions.items():
            if place != COST:
                is_equation = self.problem.rows[place].is_equation
                slopes, value, size = function.linearised(point, at)
                if function.curved and not is_equation:
                    value += _MARGIN * size
                tableau.add_row(place, slopes, value, is_equation)
                if is_equation or abs(value) <= near * size:
                    binding.append(place)
        return tableau, binding

    def _repair_nearby(self, tableau: Tableau, point: Vector, moving: list[int]) -> None:
        """Try for a feasible point with no curved column halved or doubled."""
        box = {j: tableau.bounds[j] for j in moving if point[j]}
        tableau.rebound({j: v.meet(_NEARBY.scaled(point[j])) for j, v in box.items()})
        tableau.repair()
        tableau.rebound(box)

    def _has_slopes(self, at: Values) -> bool:
        return all(at(s).is_finite() for f in self.functions.values() for s in f.slopes.values())

    def _fix(self, fixed: Vector) -> None:
        if fixed != self._fixed:
            known: dict[Any, Formula] = {j: constant(x) for j, x in fixed.items()}
            self._fixed, self.functions = (
                fixed,
                {
                    place: Function(substitute(f.formula, known)) if fixed.keys() & f.slopes else f
                    for place, f in self._written.items()
                },
            )

    def finished(self, tableau: Tableau) -> Solved:
        """Solve a linear model, with the curved columns held near its first feasible point."""
        conflict, ray = tableau.repair(), None
        if conflict is None:
            box = {j: tableau.bounds[j] for j in self.curved}
            radii = {
                j: (tableau.values[j], short(_RADIUS * _size(tableau.values[j]), 2)) for j in box
            }
            tableau.rebound({j: box[j].meet(Interval(x - r, x + r)) for j, (x, r) in radii.items()})
            ray = tableau.optimise(lambda j: j in box and tableau.values[j] not in box[j])
            tableau.rebound(box)
        point = {j: x for j, x in tableau.values.items() if 0 <= j < tableau.width}
        multipliers = tableau.multipliers() if conflict is None else conflict
        return Solved(point, multipliers, tableau, conflict is None, ray)

    def _newton(self, found: Solved, moving: list[int], point: Vector) -> Vector | None:
        """Step on the quadratic model about a point. Return None if that gains nothing."""
        tableau, at = found.tableau, Values(point)
        weights = [(ONE, self.functions[COST])]
        weights += [(y, self.functions[place]) for place, y in found.multipliers]
        terms = sum(abs(float(y)) * float(at.size(f.curved)) for y, f in weights if f.curved)
        matrix = None
        for _ in range(_HALVINGS):
            values, costs = tableau.values, tableau.rows[COST]
            free = [
                j for j in moving if j not in tableau.rows and values[j] not in tableau.bounds[j]
            ]
            if not free:
                return None
            matrix = _hessian(weights, at, moving) if matrix is None else matrix
            basis = _basis(tableau, moving, free)
            moves = np.array([float(values[j] - point[j]) for j in moving])
            slopes = basis.T @ (matrix @ moves) + [float(costs.get(j, ZERO)) for j in free]
            sizes = np.array([float(_size(point[j])) for j in free])
            step = _descent(basis.T @ matrix @ basis, slopes, sizes)
            if -slopes @ step <= _GAIN * terms:
                return None
            direction = tableau.direction(dict(zip(free, map(short, step.tolist()), strict=True)))
            length, blocking = tableau.room(direction)
            if length >= ONE or length * short(np.abs(step / sizes).max()) > _STILL:
                break
            # A limit stops the step at once, so it binds after all.
            tableau = tableau.copy() if tableau is found.tableau else tableau
            end = tableau.bounds[blocking][direction[blocking] > ZERO]
            if (row := tableau.rows.get(blocking)) is None:
                tableau.move(blocking, end - values[blocking])
            else:
                entering = max((abs(row[j]) * _size(point[j]), j) for j in free if j in row)[1]
                tableau.exchange(blocking, entering, end)
        point = {j: tableau.values[j] for j in point}
        length, before = min(length, ONE), _merit(weights, Values(point))
        for _ in range(_HALVINGS):
            better = {j: x + length * direction.get(j, ZERO) for j, x in point.items()}
            there = Values(better)
            if _merit(weights, there) < before and self._has_slopes(there):
                return better
            length /= 2
        return None


def _rank(tableau: Tableau, curved: set[int], column: int, slope: fmpq) -> tuple[Any, ...]:
    """A row is best solved for a column that few others hold, that is linear, and that is large."""
    return tableau.crowding(column), column in curved, -abs(float(slope * tableau.values[column]))


def _merit(weights: list[tuple[fmpq, Function]], at: Values) -> arb:
    total = sum((y * at(function.formula) for y, function in weights), arb(0))
    return total.mid() if total.is_finite() else arb.pos_inf()


def _hessian(weights: list[tuple[fmpq, Function]], at: Values, moving: list[int]) -> Floats:
    """Return the Lagrangian's Hessian, with 0 where it is not finite."""
    if len(moving) > _MOST_CURVED:
        raise StuckError(f"the model has more than {_MOST_CURVED:,} variables in curved terms")
    places, matrix = {j: place for place, j in enumerate(moving)}, np.zeros((len(moving),) * 2)
    for y, function in weights:
        for (i, j), entry in function.hessian.items() if function.curved else ():
            matrix[places[i], places[j]] += float(y * at(entry))
            matrix[places[j], places[i]] = matrix[places[i], places[j]]
    return np.nan_to_num(matrix, posinf=0.0, neginf=0.0)


def _basis(tableau: Tableau, moving: list[int], free: list[int]) -> Floats:
    """Return how the curved columns change with each free one."""
    spend(len(moving) ** 3 // 2_000 + 50)
    places, basis = {j: place for place, j in enumerate(moving)}, np.zeros((len(moving), len(free)))
    for k, column in enumerate(free):
        for j, change in tableau.direction({column: ONE}).items():
            if j in places:
                basis[places[j], k] = float(change)
    return basis


def _descent(matrix: Floats, slopes: Floats, sizes: Floats) -> Floats:
    """Return Newton's step, with any curvature that is not positive made so."""
    diagonal = np.abs(np.diag(matrix))
    scales = np.sqrt(np.where(diagonal > 0, diagonal, np.abs(slopes) / sizes * 1e-12))
    scales[scales == 0] = 1
    scaled = matrix / np.outer(scales, scales)
    if not np.isfinite(scaled).all():
        raise StuckError("a curvature is too large at the solver's point")
    values, vectors = np.linalg.eigh(scaled + np.diag(diagonal == 0))
    return np.asarray(
        -vectors @ (vectors.T @ (slopes / scales) / np.abs(values).clip(1e-14)) / scales
    )


def _size(value: fmpq) -> fmpq:
    return abs(value) or two_to(-30)


def _snapped(value: fmpq, limits: Interval, near: fmpq) -> fmpq:
    for end in limits:
        if is_finite(end) and abs(value - end) <= near * abs(end):
            return end  # type: ignore[no-any-return]
    return value
