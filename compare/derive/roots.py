"""Solve one equation for one unknown, by the few rules that give formulas worth reading.

A candidate need not be a root at all parameters, or at any: the caller picks one by its value.
SymPy's `solve` knows more, but may take minutes, and gives a cubic's roots in full.
"""

from collections import defaultdict

import sympy as sp

from .symbols import Expr, LambertW, Member, Total, normal_cdf, normal_quantile

_INVERSES = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    normal_cdf: normal_quantile,
    normal_quantile: normal_cdf,
    LambertW: lambda w: w * sp.exp(w),
}


def roots(equation: Expr, unknown: Expr) -> list[Expr]:
    """Return candidates for the zeros of `equation`, or none if it has no closed form."""
    if any(part.has(unknown) for part in equation.atoms(Total, sp.Integral)):
        return []
    if equation.atoms(Member) and not isinstance(unknown, Member) and has_own_members(equation):
        return []
    if found := _peeled(equation, sp.S.Zero, unknown):
        return found
    terms = _terms(sp.numer(sp.together(equation)), unknown)
    if len(terms) == 2:
        (u, a), (v, b) = sorted(terms.items(), key=lambda term: term[0] == 1)
        return _peeled(sp.powsimp(u / v), sp.factor(-b / a), unknown)
    if len(terms) == 1:
        factors = sp.Mul.make_args(next(iter(terms)))
        return [root for factor in factors for root in _peeled(factor, sp.S.Zero, unknown)]
    if len(terms) != 3:
        return []
    for middle, b in terms.items():
        (u, a), (v, c) = sorted(
            ((k, f) for k, f in terms.items() if k != middle), key=lambda t: t[0] == 1
        )
        if sp.powsimp(u * v / middle**2) == 1:
            gap = power(b**2 - 4 * a * c, sp.S.Half)
            both = [(-b + sign * gap) / (2 * a) for sign in (1, -1)]
            return [r for each in both for r in _peeled(sp.powsimp(u / middle), each, unknown)]
    return _by_lambert(terms, unknown)


def has_own_members(formula: Expr) -> bool:
    """Whether it differs from member to member."""
    return bool(formula.replace(Total, lambda *_: sp.Dummy()).atoms(Member))


def _terms(formula: Expr, unknown: Expr) -> dict[Expr, Expr]:
    """Return the coefficient of each function of the unknown."""
    found: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(formula)):
        factor, kernel = term.as_independent(unknown, as_Add=False)
        found[sp.powsimp(kernel)] += factor
    return {kernel: factor for kernel, factor in found.items() if factor != 0}


def _peeled(left: Expr, right: Expr, unknown: Expr) -> list[Expr]:
    """Undo the operations around an unknown that stands in one place."""
    if left == unknown:
        return [] if right.has(sp.zoo, sp.nan, sp.I) else [right]
    inner = [argument for argument in left.args if argument.has(unknown)]
    if len(inner) != 1:
        return []
    if left.is_Add or left.is_Mul:
        rest = left.func(*(argument for argument in left.args if argument is not inner[0]))
        sides = [right - rest if left.is_Add else right / rest]
    elif left.is_Pow and inner[0] is left.exp:
        sides = [sp.log(right) / sp.log(left.base)]
    elif left.is_Pow:
        side = power(right, 1 / left.exp)
        sides = [side, -side] if left.exp.is_even else [side]
    elif left.func in _INVERSES:
        sides = [_INVERSES[left.func](right)]
    else:
        return []
    return [root for side in sides for root in _peeled(inner[0], side, unknown)]


def power(base: Expr, exponent: Expr) -> Expr:
    """Raise to a power, with square factors taken out of a root, up to their sign."""
    if exponent.is_Integer:
        return base**exponent
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(sp.factor(base)):
        own, times = factor.as_base_exp()
        if abs(exponent) == sp.S.Half and times.is_even:
            outside *= own ** (times * exponent)
        else:
            inside *= factor
    # Factors such as (a + 1)(a − 1) would each get a root of their own.
    sums = sp.Mul(*(factor for factor in sp.Mul.make_args(inside) if factor.is_Add))
    return outside * (inside / sums * min(sums, sp.expand(sums), key=sp.count_ops)) ** exponent


def _by_lambert(terms: dict[Expr, Expr], unknown: Expr) -> list[Expr]:
    """a + b u + c exp(k u) = 0 has u = −a/b − W(c k exp(−k a/b)/b)/k. u may be a logarithm."""
    u = sp.Dummy(real=True)
    logs = {atom for kernel in terms for atom in kernel.atoms(sp.log) if atom.has(unknown)}
    inverse = _peeled(logs.pop(), u, unknown) if logs else [u]
    if logs or not inverse:
        return []
    equation = sp.Add(*(f * kernel.xreplace({unknown: inverse[0]}) for kernel, f in terms.items()))
    terms = _terms(equation, u)
    for kernel, b in terms.items():
        shifted = {
            sp.powsimp(other * u / kernel): f for other, f in terms.items() if other != kernel
        }
        if len(shifted) == 2 and (a := shifted.pop(sp.S.One, None)) is not None:
            ((curve, c),) = shifted.items()
            if isinstance(curve, sp.exp) and not (k := (curve.args[0] / u).cancel()).has(u):
                inner = sp.powsimp(sp.expand(c * k / b * sp.exp(sp.expand(-k * a / b))))
                both = (sp.expand(-a / b) - LambertW(inner, *branch) / k for branch in ([], [-1]))
                return [inverse[0].xreplace({u: each}) for each in both]
    return []
