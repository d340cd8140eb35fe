"""The continuous distributions in symbols, and integrals against their densities.

A random value is an increasing function of a standard one, Z, whose density is a formula on each
of a few segments. So a lognormal is integrated as a normal, and a Weibull as an exponential.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy import S, oo

from .roots import roots
from .symbols import Expr, NotDerivedError, Total, normal_cdf, normal_pdf, put

Z = sp.Dummy("z", real=True)
#: The lowest and the highest Z, and the density between them.
Segment = tuple[Expr, Expr, Expr]


@dataclass(frozen=True)
class Law:
    """A random value as a function of Z, and the density of Z."""

    value: Expr
    segments: tuple[Segment, ...]

    def standard(self, value: Expr) -> Expr:
        """Return the Z of a value."""
        return roots(self.value - value, Z)[0]

    def quantile(self, level: Expr) -> Expr:
        """Return the value with this probability below it, where there is a formula."""
        (low, _, density), *more = self.segments
        end = sp.Dummy(positive=True) if low == 0 else sp.Dummy(real=True)
        found = [] if more else roots(integral(density, Z, low, end) - level, end)
        if not found or (len(found) > 1 and not found[0].is_positive):
            raise NotDerivedError("the distribution's quantile has no closed form")
        return self.value.xreplace({Z: found[0]})

    def mean(self) -> Expr:
        """Return the expectation."""
        return sp.Add(*(integral(self.value * f, Z, low, high) for low, high, f in self.segments))

    def clipped(self, value: Expr, low: Expr, high: Expr) -> Expr:
        """Return the Z of a value, or the end of a segment that it is beyond."""
        return sp.Min(sp.Max(self.standard(value), low), high)

    def cdf(self, value: Expr) -> Expr:
        """Return the probability below a value."""
        return sp.Add(*(integral(f, Z, a, self.clipped(value, a, b)) for a, b, f in self.segments))

    def pdf(self, value: Expr) -> Expr:
        """Return the density, if it is one formula on the whole line."""
        if self.value.diff(Z).has(Z) or self.segments[0][:2] != (-oo, oo):
            raise NotDerivedError("the density has cases")
        return (self.segments[0][2] / self.value.diff(Z)).xreplace({Z: self.standard(value)})


#: The methods of a SciPy distribution that have formulas.
METHODS: dict[str, Callable[..., Expr]] = {
    "ppf": Law.quantile,
    "isf": lambda law, level: law.quantile(1 - level),
    "cdf": Law.cdf,
    "sf": lambda law, value: 1 - law.cdf(value),
    "pdf": Law.pdf,
    "mean": Law.mean,
}
_NORMAL, _EXPONENTIAL, _UNIFORM = (-oo, oo, normal_pdf(Z)), (0, oo, sp.exp(-Z)), (0, 1, 1)
#: From SciPy's shape parameters to the value and the segments, before `loc` and `scale`.
FAMILIES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "uniform": lambda: (Z, _UNIFORM),
    "norm": lambda: (Z, _NORMAL),
    "expon": lambda: (Z, _EXPONENTIAL),
    "lognorm": lambda s: (sp.exp(s * Z), _NORMAL),
    "halfnorm": lambda: (Z, (0, oo, 2 * normal_pdf(Z))),
    "truncnorm": lambda a, b: (Z, (a, b, normal_pdf(Z) / (normal_cdf(b) - normal_cdf(a)))),
    "gamma": lambda a: (Z, (0, oo, Z ** (a - 1) * sp.exp(-Z) / sp.gamma(a))),
    "weibull_min": lambda c: (Z ** (1 / c), _EXPONENTIAL),
    "rayleigh": lambda: (sp.sqrt(2 * Z), _EXPONENTIAL),
    "pareto": lambda b: (sp.exp(Z / b), _EXPONENTIAL),
    "laplace": lambda: (Z, (-oo, 0, sp.exp(Z) / 2), (0, oo, sp.exp(-Z) / 2)),
    "logistic": lambda: (-sp.log(1 / Z - 1), _UNIFORM),
    "loguniform": lambda a, b: (Z, (a, b, 1 / (Z * sp.log(b / a)))),
    "powerlaw": lambda a: (Z, (0, 1, a * Z ** (a - 1))),
    "triang": lambda c: (Z, (0, c, 2 * Z / c), (c, 1, 2 * (1 - Z) / (1 - c))),
    "beta": lambda a, b: (
        Z,
        (0, 1, Z ** (a - 1) * (1 - Z) ** (b - 1) * sp.gamma(a + b) / (sp.gamma(a) * sp.gamma(b))),
    ),
}
FAMILIES["erlang"] = FAMILIES["gamma"]


def arguments(frozen: Any) -> dict[str, Any]:
    """Return a frozen distribution's shapes, `loc` and `scale`, by name."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: given[name] for name in names}


def law_of(frozen: Any, formula_of: Callable[[Any], Expr]) -> Law:
    """Return the law of a frozen SciPy distribution."""
    name = getattr(getattr(frozen, "dist", None), "name", None)
    if name not in FAMILIES or any(map(np.ndim, arguments(frozen).values())):
        known = ", ".join(sorted(FAMILIES))
        raise NotDerivedError(f"a continuous value must be one of scipy.stats' {known}")
    *shapes, loc, scale = map(formula_of, arguments(frozen).values())
    value, *segments = FAMILIES[name](*shapes)
    return Law(loc + scale * value, tuple(tuple(map(S, s)) for s in segments if s[0] != s[1]))


def integral(integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Expr:
    """Integrate term by term. Terms with no antiderivative here stay under an integral sign."""
    # A logarithm can be split only where its factors are known to be positive.
    is_positive = low.is_nonnegative or variable.is_positive
    t = sp.Dummy("t", positive=True) if is_positive else sp.Dummy("t", real=True)
    kernels: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for term in sp.Add.make_args(sp.expand(integrand.xreplace({variable: t}))):
        factor, kernel = sp.factor_terms(term).as_independent(t, as_Add=False)
        kernels[sp.powsimp(kernel)] += factor
    total = S.Zero
    for kernel, factor in kernels.items():
        found = (_of_members if kernel.has(Total) else _antiderivative)(kernel, t)
        if found is None:
            total += factor * sp.Integral(kernel.xreplace({t: _BOUND}), (_BOUND, low, high))
        else:
            total += factor * (_at_end(found, t, high) - _at_end(found, t, low))
    return total


_BOUND = sp.Dummy("t", real=True)


def _at_end(antiderivative: Expr, t: Expr, end: Expr) -> Expr:
    """A term that falls off with the density is taken to vanish. The checks bear that out."""
    if not end.is_infinite:
        return put(antiderivative, {t: end})
    terms = sp.Add.make_args(sp.expand_mul(antiderivative))
    kept = sp.Add(*(k for k in terms if not any(a.has(t) for a in k.atoms(sp.exp, normal_pdf))))
    return kept.replace(sp.lowergamma, lambda a, _: sp.gamma(a)).xreplace({t: end})


def _of_members(kernel: Expr, t: Expr) -> Expr | None:
    """One sum is integrated member by member. A product of sums stays as it is."""
    rest, total = kernel.as_independent(Total, as_Add=False)
    if not isinstance(total, Total):
        return None
    factor, own = sp.expand(rest * total.args[0]).as_independent(t, as_Add=False)
    found = _antiderivative(own, t)
    return None if found is None else Total(factor * found, total.args[1])


def _antiderivative(kernel: Expr, t: Expr) -> Expr | None:
    """Of tⁿ exp(k t), perhaps times the normal density; of tⁿ logᵐ t; and of simple fractions."""
    power, rate, logs, rest = S.Zero, S.Zero, 0, S.One
    for factor in sp.Mul.make_args(kernel):
        base, exponent = factor.as_base_exp()
        if base == t and not exponent.has(t):
            power += exponent
        elif base is sp.E and not (exponent / t).cancel().has(t):
            rate += (exponent / t).cancel()
        elif base == sp.log(t) and exponent.is_Integer and exponent > 0:
            logs = int(exponent)
        else:
            rest *= factor
    is_whole = power.is_Integer and power >= 0
    if rest == normal_pdf(t) and is_whole and not logs:
        # By parts, since t φ(t − k) = k φ(t − k) − φ′(t − k).
        before, found = S.Zero, normal_cdf(t - rate)
        for n in range(power):
            before, found = found, rate * found + n * before - t**n * normal_pdf(t - rate)
        return sp.exp(rate**2 / 2) * found
    if rest == 1 and rate == 0:
        if power == -1:
            return sp.log(t) ** (logs + 1) / (logs + 1)
        terms = (
            sp.ff(logs, j) * sp.log(t) ** (logs - j) / (-power - 1) ** j for j in range(logs + 1)
        )
        return t ** (power + 1) / (power + 1) * sp.Add(*terms)
    if rest == 1 and not logs:
        if is_whole:
            terms = (sp.ff(power, j) * t ** (power - j) / (-rate) ** j for j in range(power + 1))
            return sp.exp(rate * t) / rate * sp.Add(*terms)
        if rate.is_negative and not (power + 1).is_nonpositive:
            return sp.lowergamma(power + 1, -rate * t, evaluate=False) / (-rate) ** (power + 1)
    base = rest.args[0] if isinstance(rest, sp.log) else rest.as_base_exp()[0]
    if is_whole and rate == 0 and not logs and base.has(t) and not base.diff(t).has(t):
        u = sp.Dummy(positive=True)
        inner = ((u - base.subs(t, 0)) / base.diff(t)) ** power * rest.xreplace({base: u})
        if not inner.has(t) and not (found := integral(inner, u, S.One, u)).has(sp.Integral):
            return found.xreplace({u: base}) / base.diff(t)
    return None
