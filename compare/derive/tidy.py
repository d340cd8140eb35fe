"""Of the many ways to write a formula, find a short one."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy as sp

from .numeric import Values, value
from .symbols import BEYOND_SYMPY, Expr, Total, in_sympy_terms

#: A formula with more operations than this is left as it is.
_LONGEST = 1500
#: One that is longer than this is only factored.
_GATHERED = 120


def length(formula: Expr) -> float:
    """Return how much there is to read. A sum over members will have a name."""
    if formula.is_Rational:
        return 0.0 if formula == -1 else 0.7 + 0.1 * len(str(formula))
    if formula.is_Atom or isinstance(formula, Total):
        return 1
    if formula.is_Pow and formula.exp.is_Rational:
        return length(formula.base) + 0.6 * bool(formula.exp != -1)
    if formula.is_Add and all(term.as_coeff_Mul()[0].q > 1 for term in formula.args):
        return length(formula.primitive()[1]) + 1  # it is written over one denominator
    marks = 0.1 if formula.is_Mul else 0.4 * len(formula.args) + formula.is_Function
    return float(sum(map(length, formula.args)) + marks)


def tidied(formula: Expr, at: Values) -> Expr:
    """Return the shortest form that has the same values at these points."""
    try:
        found = _tidied(formula)
    except BEYOND_SYMPY:
        return formula
    return found if is_same(value(found, at), value(formula, at)) else formula


def is_same(one: Expr, other: Expr, share: float = 1e-8) -> bool:
    """Whether two columns of values differ by no more than rounding could make them."""
    size = np.abs(np.nan_to_num(other, posinf=0, neginf=0)).max()
    return bool(
        np.allclose(one, other, share, share * size if np.any(one) else 1e-10, equal_nan=True)
    )


def is_zero(formula: Expr) -> bool:
    """Whether SymPy can show that it is zero at all parameters."""
    if sp.count_ops(formula) > _LONGEST or formula.has(sp.Integral):
        return bool(formula == 0)
    with suppress(*BEYOND_SYMPY):
        return bool(_tidied(formula) == 0 or sp.simplify(in_sympy_terms(_tidied(formula))) == 0)
    return False


@lru_cache(maxsize=4096)
def _tidied(formula: Expr) -> Expr:
    if formula.is_Atom or isinstance(formula, Total) or sp.count_ops(formula) > _LONGEST:
        return formula
    if isinstance(formula, sp.Integral):
        return formula
    if not _is_arithmetic(formula):
        return formula.func(*map(_tidied, formula.args))
    forms = [formula, _rearranged(formula, _shortest)]
    if formula.atoms(sp.Function) or not formula.is_rational_function():
        # Roots, exponentials and logarithms combine only once they are multiplied out.
        opened = _rearranged(forms[-1], _multiplied_out)
        forms.append(_rearranged(sp.expand_log(opened), _shortest))
    best = min(reversed(forms), key=length)
    if best.count(sp.log) > 1 and (joined := sp.logcombine(best).replace(sp.log, sp.log)).atoms(
        sp.Pow
    ) <= best.atoms(sp.Pow):
        best = min(best, joined, key=length)
    return _with_decimals(best)


def _rearranged(formula: Expr, step: Callable[[Expr], Expr]) -> Expr:
    parts: dict[Expr, Expr] = {}
    plain = _hidden(formula, parts)
    # With x as the square of √x, a fraction such as (√x − 1)/(x − 1) loses its 0/0.
    squares = {
        p.base: d**2
        for p, d in parts.items()
        if p.is_Pow and p.exp == sp.S.Half and p.base.is_Symbol
    }
    forms = [step(each) for each in dict.fromkeys([plain, plain.xreplace(squares)])]
    found = min((f.xreplace({d: part for part, d in parts.items()}) for f in forms), key=length)
    found = sp.powsimp(found, combine="exp")
    return (
        found.replace(sp.exp, lambda power: sp.exp(_tidied(power))) if step is _shortest else found
    )


def _multiplied_out(rational: Expr) -> Expr:
    top, bottom = sp.fraction(sp.factor(rational))
    return sp.Mul(sp.expand(top), 1 / bottom) if length(top) < _GATHERED else rational


def _with_decimals(formula: Expr) -> Expr:
    """A number that is a long formula in roots says less than its digits."""
    if not (formula.is_Add or formula.is_Mul):
        return formula
    size, rest = (
        formula.as_independent(*formula.free_symbols)
        if formula.free_symbols
        else (formula, formula.identity)
    )
    size = sp.Rational(repr(float(size))) if length(size) > 12 else size
    parts = [_with_decimals(each) if each.is_Mul else each for each in formula.func.make_args(rest)]
    return formula.func(size, *parts)


def _is_arithmetic(formula: Expr) -> bool:
    return bool(formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer))


def _hidden(formula: Expr, parts: dict[Expr, Expr]) -> Expr:
    """Return a rational function, with a symbol for each part that is not one."""
    if formula.is_Symbol or formula.is_Rational:
        return formula
    if _is_arithmetic(formula):
        return formula.func(*(_hidden(argument, parts) for argument in formula.args))
    if formula.is_Pow and formula.exp.is_Rational and (whole := formula.exp.p // formula.exp.q):
        return _hidden(formula.base, parts) ** whole * _hidden(
            formula.base ** (formula.exp - whole), parts
        )
    if isinstance(formula, sp.exp):
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(formula.args[0]))]
        if len(terms) > 1 or terms[0][0].p != 1:
            powers = (_hidden(sp.exp(rest / size.q), parts) ** size.p for size, rest in terms)
            return sp.Mul(*powers)
    if (part := _tidied(formula)) != formula and (_is_arithmetic(part) or part.is_Atom):
        if length(part) < length(formula):
            return _hidden(part, parts)
        part = formula
    return parts.setdefault(part, sp.Dummy())


@lru_cache(maxsize=4096)
def _shortest(rational: Expr, depth: int = 2) -> Expr:
    """Try it factored, expanded, and gathered by the powers of each symbol."""
    factored = sp.factor(rational)
    forms = [factored, rational]
    if not factored.is_Atom and length(factored) < _GATHERED and sp.denom(factored).is_number:
        forms.insert(1, sp.expand(factored))
    if depth and not factored.is_Atom and length(factored) < _GATHERED:
        depth = depth if length(factored) < _GATHERED / 3 else 1
        if not factored.is_Add:
            powers = (factor.as_base_exp() for factor in sp.Mul.make_args(factored))
            forms.append(
                sp.Mul(
                    *(
                        _shortest(b, depth - (b.free_symbols == rational.free_symbols)) ** n
                        for b, n in powers
                    )
                )
            )
        forms += [
            sp.Add(*(k * _shortest(c, depth - 1) for k, c in each.items()))
            for each in _gathered(factored)
        ]
    return min(forms, key=length)


def _gathered(factored: Expr) -> Iterator[dict[Expr, Expr]]:
    top, bottom = sp.fraction(factored)
    symbols = sorted(top.free_symbols, key=sp.default_sort_key)
    hidden = [symbol for symbol in symbols if symbol.is_Dummy]
    for chosen in [hidden] * (len(hidden) > 1) + [[symbol] for symbol in symbols[:8]]:
        terms: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
        for term in sp.Add.make_args(sp.expand(top)):
            factor, kernel = term.as_independent(*chosen, as_Add=False)
            terms[kernel] += factor
        if len(terms) > 1:
            yield {kernel: factor / bottom for kernel, factor in terms.items()}
