"""Solve the optimality conditions in symbols, given a numerical optimum.

The point tells which rows bind, and on which side of each kink it lies. With those rows as
equations, ∇f = Σ λ ∇g is solved by elimination. The other rows, the sides of the kinks and the
multipliers' signs are the conditions under which that solution holds.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import nnls

from .algebra import BINDS, Choice, Row
from .numeric import Values, margin, number, value
from .roots import has_own_members, roots
from .symbols import Expr, Member, NotDerivedError, Total, put

_LONG = 100
_KINKS = (sp.Max, sp.Min, sp.Abs, Choice)


class Kinks:
    """Replaces each max, min, abs and choice by the branch that a point is on.

    On a kink that is the mixture w a + (1 − w) b with the equation a = b, and 0 ≤ w ≤ 1 says that
    the slopes on its two sides enclose zero. Kinks in the same place share their weight.
    """

    def __init__(
        self, at: Values, unknowns: Collection[Expr] = (), later: Collection[Expr] = ()
    ) -> None:
        self._at, self._unknowns, self._later = dict(at), set(unknowns), set(later)
        self.conditions: list[Expr] = []
        #: The weight of each kink that the point is on, and the formula that is zero there.
        self.weights: dict[Expr, Expr] = {}
        #: The edges of the choices, at which an optimum may sit as at any row.
        self.edges: list[Row] = []

    def smooth(self, formula: Expr) -> Expr:
        """Return the formula without kinks, but for those that hold a `later` symbol."""
        return formula.replace(
            lambda e: isinstance(e, _KINKS) and not e.free_symbols & self._later, self._branch
        )

    def _branch(self, kink: Expr) -> Expr:
        if isinstance(kink, Choice):
            test, then, otherwise = kink.args
            holds = margin(test, self._at) > -BINDS
            self.edges.append(Row(test if holds else -test))
            return then if holds else otherwise
        best, *others = (kink.args[0], -kink.args[0]) if isinstance(kink, sp.Abs) else kink.args
        sign = -1 if isinstance(kink, sp.Min) else 1
        best, *others = sorted((best, *others), key=lambda e: -sign * number(e, self._at))
        for other in others:
            lead = sign * (best - other)
            if lead.free_symbols & self._unknowns and _binds(lead, self._at):
                weight = self._weight(lead)
                best = weight * best + (1 - weight) * other
            else:
                self.conditions.append(lead)
        return best

    def _weight(self, lead: Expr) -> Expr:
        for weight, known in self.weights.items():
            if not (ratio := sp.cancel(lead / known)).free_symbols & self._unknowns:
                return weight if number(ratio, self._at) > 0 else 1 - weight
        weight = sp.Dummy("w", real=True)
        self.weights[weight], self._at[weight] = lead, 0.5
        self.conditions += [weight, 1 - weight]
        return weight


def _binds(slack: Expr, at: Values, near: float = BINDS) -> bool:
    return bool(margin(slack, at) < near or np.min(value(slack, at)) < 1e-13)


@dataclass(frozen=True)
class Stationary:
    """A solution of the optimality conditions."""

    #: Of the variables, multipliers and weights.
    values: Mapping[Expr, Expr]
    #: Formulas that must be at least 0.
    conditions: Sequence[Expr]
    #: The change in the minimised objective for each unit of a named row's right-hand side.
    duals: Mapping[str, Expr]
    #: The rows that bind, with their multipliers.
    binding: Sequence[tuple[Row, Expr]]
    #: The equations as they were before solving, and the numbers of all unknowns.
    equations: Sequence[Expr]
    at: Values
    #: An unknown that is left, and its equation.
    left: tuple[Expr, Expr] | None


def stationary(
    slopes: Mapping[Expr, Expr],
    rows: Sequence[Row],
    kinks: Kinks,
    at: Values,
    later: Collection[Expr] = (),
    ends: Mapping[Expr, Expr] | None = None,
    row_slopes: Mapping[Row, Mapping[Expr, Expr]] | None = None,
) -> Stationary:
    """Solve for the variables by which `slopes` gives the objective's derivatives.

    Only the `later` variables may have several optima. `ends` are more unknowns, each with its
    equation. A row in `row_slopes` is not differentiated.
    """
    at, ends = {**at, **dict.fromkeys(kinks.weights, 0.5)}, ends or {}
    rows = list(dict.fromkeys([*rows, *kinks.edges]))
    gradients = {
        row: (row_slopes or {}).get(row) or {x: row.slack.diff(x) for x in slopes}
        for row in rows
        if (row.is_equation or _binds(row.slack, at, row.near))
        and row.slack.free_symbols & slopes.keys()
    }
    if any(has_own_members(row.slack) for row in gradients):
        raise NotDerivedError("some of the many alike members are at a limit")
    binding = []
    for row, size in _independent(slopes, gradients, list(kinks.weights), at).items():
        is_positive = bool(size > 0) and not row.is_equation
        multiplier = sp.Dummy("x", real=True, positive=is_positive or None)
        binding.append((row, multiplier))
        at[multiplier] = size
    equations = [
        slope - sp.Add(*(k * gradients[row][x] for row, k in binding))
        for x, slope in slopes.items()
    ]
    equations += [*(row.slack for row, _ in binding), *kinks.weights.values(), *ends.values()]
    others = [*(k for _, k in binding), *kinks.weights, *ends]
    values, left = _solved(equations, list(slopes), others, at)
    for loose in [x for x in slopes if x not in values and x not in (left or ())]:
        if loose not in later:
            raise NotDerivedError(f"the best {loose.name} is not unique")
        values = _pinned(loose, values, rows, at)
    held = dict(binding)
    signs = [held.get(row, row.slack) for row in rows if not row.is_equation]
    # An equation that adds nothing at this point must go on adding nothing.
    signs += [s * row.slack for row in rows if row.is_equation and row not in held for s in (1, -1)]
    duals = {row.name: sp.S.Zero for row in rows if row.name}
    duals |= {row.name: -row.side * values.get(k, k) for row, k in binding if row.name}
    conditions = [put(sign, values) for sign in (*signs, *kinks.conditions)]
    return Stationary(values, conditions, duals, binding, equations, at, left)


def _pinned(
    loose: Expr, values: Mapping[Expr, Expr], rows: Sequence[Row], at: Values
) -> dict[Expr, Expr]:
    """Of a variable's many equally good values, take one at which another row binds."""
    slacks = [put(row.slack, values) for row in rows if not row.is_equation]
    for end in (end for slack in slacks for end in roots(slack, loose)):
        if all(margin(put(slack, {loose: end}), at) > -BINDS for slack in slacks):
            return {u: put(formula, {loose: end}) for u, formula in values.items()} | {loose: end}
    raise NotDerivedError(f"the best {loose.name} is not unique")


def _independent(
    slopes: Mapping[Expr, Expr], gradients: Mapping[Row, Any], weights: list[Expr], at: Values
) -> dict[Row, float]:
    """Return the multipliers of a largest set of rows with independent gradients."""
    sizes = [np.size(at[x]) for x in slopes]

    def column(formulas: Any) -> Any:
        parts = (np.ravel(value(f, at)) * np.ones(n) for f, n in zip(formulas, sizes, strict=True))
        return np.nan_to_num(np.concatenate([[], *parts]), posinf=1e30, neginf=-1e30)

    if not gradients:
        return {}
    rows = list(gradients)
    own = [column(gradients[row].values()) for row in rows]
    free = [column([slope.diff(w) for slope in slopes.values()]) for w in weights]
    both = [*own, *(-c for c, row in zip(own, rows, strict=True) if row.is_equation), *free]
    found = nnls(np.array([*both, *(-c for c in free)]).T, column(slopes.values()))[0]
    opposite = iter(found[len(rows) :])
    found = [
        k - next(opposite) if row.is_equation else k for row, k in zip(rows, found, strict=False)
    ]
    kept: list[int] = []
    for k in sorted(range(len(rows)), key=lambda k: (not rows[k].is_equation, not found[k])):
        chosen = np.array([own[j] / (np.abs(own[j]).max() or 1) for j in (*kept, k)])
        kept += [k] * int(np.linalg.matrix_rank(chosen, 1e-9) > len(kept))
    return {rows[k]: found[k] for k in kept}


def _solved(
    equations: list[Expr], variables: list[Expr], others: list[Expr], at: Values
) -> tuple[dict[Expr, Expr], tuple[Expr, Expr] | None]:
    """The order decides whether a closed form is found, so two are tried."""
    found = []
    for variables_first in (True, False):
        values, rest = _eliminated(equations, variables, others, at, variables_first)
        unknown = [u for u in (*variables, *others) if u not in values]
        left = [u for u in unknown if any(equation.has(u) for equation in rest)]
        if len(left) == len(rest) <= 1:
            idle = {u: sp.S.Zero for u in others if u not in values and u not in left}
            values = {u: put(formula, idle) for u, formula in values.items()} | idle
            if not rest:
                return values, None
            found.append((values, (left[0], rest[0])))
    if not found:
        raise NotDerivedError("the optimality conditions do not reduce to one equation")
    return min(found, key=lambda each: (each[1][0] not in variables, sp.count_ops(each[1][1])))


def _eliminated(
    equations: list[Expr],
    variables: list[Expr],
    others: list[Expr],
    at: Values,
    variables_first: bool,
) -> tuple[dict[Expr, Expr], list[Expr]]:
    values: dict[Expr, Expr] = {}
    unknowns = [*variables, *others]

    def steps() -> Iterator[tuple[Any, ...]]:
        for place, equation in enumerate(rest):
            held = [u for u in unknowns if equation.has(u)]
            summed = {m for total in equation.atoms(Total) for m in total.atoms(Member)}
            is_long = sp.count_ops(equation) >= _LONG and not is_reduced
            for rank, unknown in enumerate(reversed(held)):
                is_linear = equation.is_polynomial(unknown) and not equation.diff(unknown).has(
                    unknown
                )
                is_own = [u for u in held if u in variables] == [unknown]
                is_plain = is_linear and not equation.diff(unknown).free_symbols & set(held)
                order = (not (variables_first and is_own), not is_plain, not is_linear, len(held))
                if not summed & set(held) and (is_linear or not is_long):
                    yield len(held) > 1, *order, sp.count_ops(equation), place, rank, unknown

    rest = [e for e in equations if e != 0]
    is_reduced = False
    while True:
        for *_, place, _, unknown in sorted(steps()):
            candidates = [(abs(number(r - unknown, at)), r) for r in roots(rest[place], unknown)]
            if candidates := [each for each in candidates if np.isfinite(each[0])]:
                step = {unknown: _short(min(candidates, key=lambda each: each[0])[1], at)}
                break
        else:
            if is_reduced:
                return values, rest
            rest, is_reduced = (
                [e for e in (_essential(e, unknowns, at) for e in rest) if e != 0],
                True,
            )
            continue
        is_reduced = False
        values = {u: _short(put(formula, step), at) for u, formula in values.items()} | step
        rest = [Kinks(at).smooth(put(e, step)) for k, e in enumerate(rest) if k != place]
        # A long equation is factored only when nothing else helps.
        rest = [_essential(e, unknowns, at) if sp.count_ops(e) < _LONG else e for e in rest]
        rest = [e for e in rest if e != 0]


def _short(formula: Expr, at: Values) -> Expr:
    """Cancel what substitution has left. A root of a square takes the sign that it has here."""
    formula = Kinks(at).smooth(formula)
    return (
        formula if formula.has(sp.Integral) else min(sp.factor(formula), formula, key=sp.count_ops)
    )


def _essential(equation: Expr, unknowns: list[Expr], at: Values) -> Expr:
    """Return the factor of an equation that makes it hold at the point."""
    if equation.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise NotDerivedError("the optimality conditions are singular")
    hidden = {part: sp.Dummy() for part in equation.atoms(sp.Integral)}
    product = sp.factor(sp.numer(sp.together(equation.xreplace(hidden))))
    product = product.xreplace({dummy: part for part, dummy in hidden.items()})
    factors = [f.base if f.is_Pow and f.exp.is_Rational else f for f in sp.Mul.make_args(product)]
    factors = [f for f in factors if f.has(*unknowns)]
    if not factors:
        return sp.S.Zero if abs(margin(equation, at)) < BINDS else product
    return min(factors, key=lambda f: np.nan_to_num(abs(margin(f, at)), nan=2))
