"""Describe a region by the fewest and simplest inequalities.

Every condition of every cell offers some: itself, its factors, and each of those solved for a
parameter. One may be used if it holds at all points of the region. Together they must fail at all
other points, among which are many just across each border.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy as sp

from ...core.arrays import Floats, Mask
from .atlas import Atlas
from .cell import Cell
from .numeric import Values, margin
from .roots import has_own_members, roots
from .symbols import Expr, NotDerivedError
from .tidy import length, tidied

#: A point with a smaller margin than this is on the border, and may count for either side.
_ON_THE_BORDER = 1e-10
_MOST_PARTS = 8


@dataclass(frozen=True)
class _Inequality:
    small: Expr
    large: Expr
    margins: Floats
    #: Less is better.
    cost: float


class Describer:
    """Describes sets of an atlas's points."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._at = atlas, atlas.ranges.at(atlas.points)
        formulas = [*atlas.ranges.symbols, *(c for cell in atlas.cells for c in cell.conditions)]
        is_valid = np.isfinite(atlas.costs)
        for (j, one), (k, other) in combinations(enumerate(atlas.cells), 2):
            if (is_valid[j] & is_valid[k] & (atlas.best()[j] != atlas.best()[k])).any():
                formulas.append(one.objective - other.objective)
        for cell in atlas.cells:
            self._at |= cell.algebra.data
        known = [f for f in dict.fromkeys(formulas) if f.free_symbols <= self._at.keys()]
        self._offered = self._inequalities(known, self._at)

    def described(self, inside: Mask, cells: Sequence[Cell]) -> Expr:
        """Return the condition of the points that these cells hold."""
        offered = self._offered
        if len(cells) == 1 and (root := cells[0].root) and _covering(offered, inside) is None:
            own = [c for c in cells[0].conditions if c.has(root.unknown)]
            offered = offered + self._inequalities(own, cells[0].completed(self._at))
        # A region that is not convex is a union. Each part grows from a point that is still left.
        parts, left = list[Expr](), inside
        while left.any():
            seed = (self._atlas.points == self._atlas.centre(left)).all(axis=1)
            found = _covering(offered, left, inside)
            found = _covering(offered, seed, inside) if found is None else found
            if found is None or len(parts) == _MOST_PARTS:
                raise NotDerivedError("no inequalities were found that say where a formula holds")
            parts.append(sp.And(*(self._relation(each, found, cells) for each in found)))
            left = left & np.any([each.margins < -_ON_THE_BORDER for each in found], axis=0)
        return sp.Or(*parts)

    def _relation(
        self, inequality: _Inequality, part: list[_Inequality], cells: Sequence[Cell]
    ) -> Expr:
        """A border is left out if the model's code says so, or if a better cell begins on it."""
        atlas, margins = self._atlas, inequality.margins
        is_valid = np.isfinite(atlas.costs)
        across = is_valid[[atlas.cells.index(cell) for cell in cells]].any(axis=0)
        for other in part:
            across &= (-1 if other is inequality else 1) * other.margins > _ON_THE_BORDER
        winners = is_valid[atlas.best()[:, across].any(axis=1)]
        is_open = not winners[:, margins > _ON_THE_BORDER].any(axis=1).all()
        for test in (
            t for cell in cells for t, is_strict in cell.algebra.path.items() if is_strict
        ):
            is_open |= np.array_equal(np.ravel(margin(test, self._at)) > 0, margins > 0)
        return (sp.Lt if is_open else sp.Le)(inequality.small, inequality.large, evaluate=False)

    def _inequalities(self, formulas: Sequence[Expr], at: Values) -> list[_Inequality]:
        def margins(formula: Expr) -> Floats:
            return np.asarray(np.ravel(margin(formula, at)) * np.ones(len(self._atlas.points)))

        def changes(formula: Expr) -> bool:
            found = margins(formula)
            return bool((found > _ON_THE_BORDER).any() and (found < -_ON_THE_BORDER).any())

        symbols, found = self._atlas.ranges.symbols, []
        parts = (part for formula in formulas for part in _parts(formula, margins))
        for part in filter(changes, dict.fromkeys(p for p in parts if not has_own_members(p))):
            terms = sp.Add.make_args(sp.expand_mul(part))
            negative = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
            sides = [(negative, sp.Add(*terms) + negative, 3.0)]
            for rank, symbol in enumerate(symbols):
                sides += [
                    (symbol, root, 0.3 * rank) for root in roots(part, symbol) if part.has(symbol)
                ]
            for left, right, penalty in sides:
                if changes(right - left):
                    left, right = tidied(left, at), tidied(right, at)
                    own = margins(sp.Add(right, -left, evaluate=False))
                    # A side that is not real everywhere would make a reader's evaluation fail.
                    cost = length(left) + length(right) + penalty + 100 * np.isnan(own).any()
                    found += [
                        _Inequality(left, right, own, cost),
                        _Inequality(right, left, -own, cost),
                    ]
        return sorted(found, key=lambda each: each.cost)


def _parts(formula: Expr, margins: Expr) -> Iterator[Expr]:
    """Yield what may change sign where a condition ends: its factors, and what is under a root."""
    if (margins(formula) >= -_ON_THE_BORDER).all():
        return
    yield from (p.base for p in formula.atoms(sp.Pow) if not p.exp.is_Integer)
    yield from (log.args[0] for log in formula.atoms(sp.log))
    hidden = {part: sp.Dummy() for part in formula.atoms(sp.Integral)}
    product = sp.factor(formula.xreplace(hidden)).xreplace({d: part for part, d in hidden.items()})
    yield from (f.base if f.is_Pow and f.exp.is_Rational else f for f in sp.Mul.make_args(product))


def _covering(
    offered: Sequence[_Inequality], inside: Mask, allowed: Mask | None = None
) -> list[_Inequality] | None:
    """Return inequalities that hold `inside`, and together nowhere else but where `allowed`."""
    outside = ~(inside if allowed is None else allowed)
    usable = [each for each in offered if (each.margins[inside] >= -_ON_THE_BORDER).all()]
    excludes = np.array([~(each.margins[outside] > _ON_THE_BORDER) for each in usable], bool)
    excludes = excludes.reshape(len(usable), outside.sum())

    def suffice(chosen: Sequence[int]) -> bool:
        return bool(excludes[list(chosen)].any(axis=0).all())

    chosen = list(range(len(usable)))
    if not suffice(chosen):
        return None
    for k in reversed(range(len(usable))):
        rest = [j for j in chosen if j != k]
        chosen = rest if suffice(rest) else chosen
    return [usable[k] for k in chosen]
