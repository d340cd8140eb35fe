"""Fold many alike members, such as a hundred users, into one with data of its own.

Members are alike if their terms are the same but for their numbers. Each number that differs
becomes a `Member`, and their sum a `Total`, so the algebra is done once for all of them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
import sympy as sp

from .algebra import Algebra, Row
from .symbols import Expr, Member, Total, exact

#: Fewer members than this are written out.
FEWEST = 10


class _UnlikeError(Exception):
    """The members differ in more than their numbers."""


def folded(algebra: Algebra, taken: set[str]) -> Algebra:
    """Return the algebra with its longest indexed variable folded, if that can be done."""
    scenario, *others = algebra.scenarios
    families: dict[str, dict[str, Expr]] = defaultdict(dict)
    for name, symbol in {**algebra.first, **scenario.later}.items():
        if name.endswith("]") and symbol.is_Symbol and symbol not in algebra.integers:
            families[name.rpartition("[")[0]][name] = symbol
    stem, family = max(families.items(), key=lambda item: len(item[1]), default=("", {}))
    if others or len(family) < FEWEST:
        return algebra
    own = list(family.values())
    member = Member(f"{stem}[i]", real=True, positive=all(s.is_positive for s in own) or None)
    folder = _Folder(own, member, (n for n in _letters() if n not in taken))
    try:
        rows = folder.rows(scenario.rows)
        scenario = replace(scenario, objective=folder.summed(scenario.objective), rows=rows)
    except _UnlikeError:
        return algebra

    def renamed(variables: Expr) -> dict[str, Expr]:
        return dict((member.name, member) if n in family else (n, s) for n, s in variables.items())

    return replace(
        algebra,
        first=renamed(algebra.first),
        scenarios=(replace(scenario, later=renamed(scenario.later)),),
        data=folder.data,
        members={member: tuple(family)},
    )


def _letters() -> Iterator[str]:
    return (f"{letter}{k or ''}" for k in count() for letter in "abcdfgh")


class _Folder:
    def __init__(self, own: list[Expr], member: Expr, names: Iterator[str]) -> None:
        self._own, self._member, self._names = own, member, names
        self._places = {symbol: k for k, symbol in enumerate(own)}
        self.data: dict[Expr, Expr] = {}

    def rows(self, rows: tuple[Row, ...]) -> tuple[Row, ...]:
        """A row of one member must have its like for each of the others."""
        kept, alike = [], defaultdict(list)
        for row in rows:
            if len(row.slack.free_symbols & self._places.keys()) == 1:
                stem = row.name and f"{row.name.rpartition('[')[0]}[i]"
                alike[stem, row.is_equation, row.side].append(row.slack)
            else:
                kept.append(replace(row, slack=self.summed(row.slack)))
        for (name, is_equation, side), slacks in alike.items():
            if is_equation or len(slacks) != len(self._own):
                raise _UnlikeError
            kept.append(Row(self._one(slacks), False, name, side))
        return tuple(kept)

    def summed(self, formula: Expr) -> Expr:
        """Return the formula with each sum over all members as a `Total`."""
        held = formula.free_symbols & self._places.keys()
        if not held:
            return formula
        if len(held) < len(self._own):
            raise _UnlikeError
        if not formula.is_Add:
            return formula.func(*map(self.summed, formula.args))
        rest, parts = [], defaultdict(list)
        for term in formula.args:
            if len(held := term.free_symbols & self._places.keys()) == 1:
                parts[self._places[held.pop()]].append(term)
            else:
                rest.append(self.summed(term))
        if parts and len(parts) < len(self._own):
            raise _UnlikeError
        terms = [sp.Add(*parts[k]) for k in sorted(parts)]
        return sp.Add(*rest, Total(self._one(terms), len(terms)) if terms else 0)

    def _one(self, terms: list[Expr]) -> Expr:
        pairs = zip(terms, self._own, strict=True)
        shapes, numbers = zip(
            *(_shape(t.xreplace({s: self._member})) for t, s in pairs), strict=True
        )
        if len(set(shapes)) > 1:
            raise _UnlikeError
        return _filled(shapes[0], iter([self._datum(c) for c in np.array(numbers, float).T]))

    def _datum(self, column: Expr) -> Expr:
        """A column that is a multiple of a known one, or of its reciprocal, needs no name."""
        known = [(sp.S.One, 1.0), *self.data.items()]
        known += [(1 / symbol, 1 / values) for symbol, values in known if np.all(values)]
        for symbol, values in known:
            ratios = column / np.where(values, values, np.nan)
            if np.allclose(ratios, ratios[0], rtol=1e-14, atol=0):
                return exact(float(ratios[0])) * symbol
        sign = -1 if (column < 0).all() else 1
        symbol = Member(
            next(self._names), real=True, positive=bool((sign * column > 0).all()) or None
        )
        self.data[symbol] = sign * column
        return sign * symbol


def _shape(formula: Expr) -> tuple[Expr, list[Expr]]:
    """Return a tree without numbers, and the numbers. A factor of 1 is a number like any other."""
    terms = []
    for term in sp.Add.make_args(formula):
        factor, rest = (
            term.as_independent(*term.free_symbols, as_Add=False)
            if term.free_symbols
            else (term, 1)
        )
        parts = sorted(
            (_part(f) for f in sp.Mul.make_args(rest) if f != 1), key=lambda p: str(p[0])
        )
        terms.append((tuple(p[0] for p in parts), [factor, *(n for p in parts for n in p[1])]))
    terms.sort(key=lambda term: str(term[0]))
    return tuple(term[0] for term in terms), [n for term in terms for n in term[1]]


def _part(factor: Expr) -> tuple[Expr, list[Expr]]:
    if factor.is_Symbol:
        return factor, []
    inner = [_shape(argument) for argument in factor.args]
    return (factor.func, *(shape for shape, _ in inner)), [
        n for _, numbers in inner for n in numbers
    ]


def _filled(shape: Expr, numbers: Iterator[Expr]) -> Expr:
    def part(own: Expr) -> Expr:
        return own[0](*(_filled(s, numbers) for s in own[1:])) if isinstance(own, tuple) else own

    return sp.Add(*(next(numbers) * sp.Mul(*map(part, term)) for term in shape))
