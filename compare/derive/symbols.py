"""What formulas need beside SymPy's own: the normal law, sums over alike members, exact numbers."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

#: A SymPy expression. SymPy has no type annotations.
Expr = Any
_ROUNDING = 4e-16
_IRRATIONALS = (sp.E, 1 / sp.E, sp.pi, 1 / sp.pi)
#: What SymPy raises at a formula that is beyond it.
BEYOND_SYMPY = (ArithmeticError, RuntimeError, TypeError, ValueError, sp.BasePolynomialError)


class NotDerivedError(Exception):
    """No formula was found. The message is the cause, as the end of a sentence."""


class Member(sp.Symbol):
    """A variable or a datum that has one value for each of many alike members."""


class Total(sp.Function):
    """`Total(term, count)` is a sum over the members. What they share is taken outside."""

    @classmethod
    def eval(cls, term: Expr, count: Expr) -> Expr:
        parts = []
        for part in sp.Add.make_args(sp.expand(term, power_exp=False, log=False)):
            shared, own = sp.powsimp(part, combine="exp").as_independent(Member, as_Add=False)
            # A sum of exp(−b x − 1) stays the same function at x = 0.
            kept = sp.Mul(*(f for f in sp.Mul.make_args(shared) if f.is_number and _is_exp(f)))
            parts.append((shared / kept, own * kept) if own != 1 else (shared, own))
        if len(parts) == 1 and parts[0] == (1, term) and term != 1:
            return None
        return sp.Add(
            *(k * (count if own == 1 else cls(own, count, evaluate=False)) for k, own in parts)
        )

    def _eval_derivative(self, symbol: Expr) -> Expr:
        slope = self.args[0].diff(symbol)
        return slope if isinstance(symbol, Member) else Total(slope, self.args[1])


def _is_exp(factor: Expr) -> bool:
    return factor is sp.E or isinstance(factor, sp.exp)


class normal_pdf(sp.Function):
    """The standard normal density."""

    is_positive = True

    @classmethod
    def eval(cls, z: Expr) -> Expr:
        if z.is_infinite or z == 0:
            return sp.S.Zero if z != 0 else 1 / sp.sqrt(2 * sp.pi)
        return cls(-z) if z.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return -self.args[0] * self


class normal_cdf(sp.Function):
    """The standard normal distribution function."""

    is_positive = True

    @classmethod
    def eval(cls, z: Expr) -> Expr:
        if isinstance(z, normal_quantile):
            return z.args[0]
        if isinstance(-z, normal_quantile):
            return 1 - (-z).args[0]
        return {-sp.oo: sp.S.Zero, sp.S.Zero: sp.S.Half, sp.oo: sp.S.One}.get(z)

    def fdiff(self, argindex: int = 1) -> Expr:
        return normal_pdf(self.args[0])


class normal_quantile(sp.Function):
    """The inverse of `normal_cdf`."""

    is_real = True

    @classmethod
    def eval(cls, level: Expr) -> Expr:
        return sp.S.Zero if level == sp.S.Half else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / normal_pdf(self)


class LambertW(sp.Function):
    """`LambertW(x, branch)` is the real w with w exp(w) = x. Where there is none, nothing holds."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expr:
        return self / (self.args[0] * (1 + self))


def in_sympy_terms(formula: Expr) -> Expr:
    """Write the normal law with the error function, which SymPy knows."""
    return (
        formula.replace(normal_pdf, lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi))
        .replace(normal_cdf, lambda z: (1 + sp.erf(z / sp.sqrt(2))) / 2)
        .replace(normal_quantile, lambda level: sp.sqrt(2) * sp.erfinv(2 * level - 1))
    )


@lru_cache(maxsize=4096)
def exact(number: float) -> Expr:
    """Return the number that a float was meant to be, such as 1/10, 1/3 or √(2/π)."""
    if not math.isfinite(number):
        return sp.sympify(number)
    if abs(float(short := f"{number:.11g}") - number) <= _ROUNDING * abs(number):
        return sp.Rational(short)
    for power, unit in ((p, u) for p in (1, 2) for u in (sp.S.One, *_IRRATIONALS)):
        size = abs(number) ** power / float(unit) if abs(number) < 1e6 else 0
        near = Fraction(size).limit_denominator(10_000)
        if near and near.numerator < 1e7 and abs(near - size) <= power * _ROUNDING * size:
            return (sp.Rational(near) * unit) ** sp.Rational(1, power) * (1 if number > 0 else -1)
    return sp.Rational(repr(number))


def put(formula: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Substitute. Where that gives 0 · ∞ or log 0, take the limit from above."""
    found = formula.xreplace(values)
    if not found.has(sp.nan, sp.zoo):
        return found
    small = sp.Dummy(positive=True)
    near = formula.xreplace({k: small if v == 0 else v for k, v in values.items()})
    near = sp.expand_mul(sp.expand_log(near)).replace(
        lambda e: isinstance(e, normal_cdf | normal_pdf) and e.has(small),
        lambda e: e.func(sp.limit(e.args[0], small, 0)),
    )
    return sp.limit(near, small, 0)
