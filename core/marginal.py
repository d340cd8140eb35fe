"""From a distribution of one value to a table of its values, or else to its quantile function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from .arrays import Floats
from .discrete import NEGLECTED, has_formula, is_a, summed_quantiles
from .errors import InputError
from .factors import LAST_LEVEL, Continuous, Distribution, Factor, Table
from .knots import knots
from .scenarios import Scenarios
from .support import true_end

#: A discrete distribution with more values than this is sampled, not listed.
_MOST_LISTED = 2_000
#: The levels of the quantiles that lead the search for an end. SciPy's search for a quantile may
#: never stop far out in an endless tail, so only the first few are asked for there.
_TAIL, _ENDLESS_TAIL = 10.0 ** -np.arange(1, 14), 10.0 ** -np.arange(1, 8)
#: A step back from the level at which a distribution function is flat.
_OFF_THE_FLAT = 1e-12
#: An integral overrules a stated mean from which it differs by so many times its own error. That
#: leaves room for a heavy tail, which holds more of the mean than its last quantile shows.
_PLAINLY = 1e3

_Function = Callable[[Floats], Floats]


def marginal(name: Any, given: Any, member: int | None = None) -> Factor:
    """Return the factor of a distribution, or of one `member` of one with vector parameters."""
    with blamed(name):
        standard, shift = _standard(given)
        law = _Law(standard, member)
        family = getattr(standard, "dist", standard)
        if hasattr(family, "xk"):
            return _table(name, family.xk + shift, family.pk)
        stated = law.support()
        inverse = summed_quantiles(standard, *stated) or law.inverse
        quartiles = _quantiles(name, inverse, *stated, np.array([0.25, 0.5, 0.75]))
        is_discrete = law.is_discrete(quartiles[1])
        low, high = _ends(law, inverse, quartiles, is_discrete)
        quantiles = partial(_quantiles, name, inverse, low, high)
        if is_discrete and (listed := _listed(law, quantiles, low, high)):
            is_cut = len(listed[0]) < high - low + 1
            return _table(name, listed[0] + shift, listed[1], is_cut)
    return Distribution(
        (name,),
        lambda points: quantiles(points[:, 0])[:, None] + shift,
        ((bool(np.isfinite(low)), bool(np.isfinite(high))),),
        lambda: [law.mean() + shift],
        given,
        None if is_discrete else _continuous(name, law, low, high),
    )


@contextmanager
def blamed(name: Any) -> Iterator[None]:
    """Turn whatever a distribution raises into an error that names its random value."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the distribution of '{name}' cannot be sampled: {error}") from None


@dataclass(frozen=True)
class _Law:
    """One interface to SciPy's two kinds of distribution, and to whatever else has a `ppf`."""

    given: Any
    member: int | None

    def call(self, method: str, points: Floats) -> Floats:
        function = getattr(self.given, method)
        found = function(points) if self.member is None else function(points[:, None])
        return np.asarray(found if self.member is None else found[:, self.member], dtype=float)

    def pick(self, values: Any) -> float:
        return float(np.ravel(values)[self.member or 0])

    def support(self) -> tuple[float, float]:
        if hasattr(self.given, "support"):
            low, high = self.given.support()
            return self.pick(low), self.pick(high)
        with suppress(Exception), np.errstate(all="ignore"):
            low, high = self.inverse(np.array([0.0, 1.0]))
            return low, high
        return -np.inf, np.inf

    def inverse(self, levels: Floats) -> Floats:
        """Without a formula SciPy seeks a root of cdf − level, which may lie anywhere in a gap."""
        method = "ppf" if hasattr(self.given, "ppf") else "icdf"
        values = self.call(method, levels)
        if has_formula(self.given, "_ppf") or not hasattr(self.given, "logpdf"):
            return values
        in_gap = (self.log_density(False, values) == -np.inf) & (levels > _OFF_THE_FLAT)
        if in_gap.any():
            values[in_gap] = self.call(method, levels[in_gap] - _OFF_THE_FLAT)
        return values

    def mean(self) -> float:
        """Return the stated mean, unless it is plainly not the integral of the quantile function.

        SciPy's newer classes integrate over the support, and can miss a peak that is far from its
        ends: `truncate(Normal(mu=1000), lb=0)` is given a mean of 2012.
        """
        if is_a(self.given, "Mixture"):
            parts = zip(self.given.weights, self.given.components, strict=True)
            return float(sum(weight * _Law(part, None).mean() for weight, part in parts if weight))
        stated = self.pick(self.given.mean())
        if not is_a(self.given, "ContinuousDistribution"):
            return stated
        from scipy.integrate import tanhsinh

        ends = np.array([NEGLECTED, 1 - NEGLECTED])
        median = self.inverse(np.array([0.5]))[0]
        found = tanhsinh(lambda at: self.inverse(at.ravel()).reshape(at.shape) - median, *ends)
        doubt = found.error + NEGLECTED * np.abs(self.inverse(ends)).sum()
        mean = float(median + found.integral)
        return mean if abs(stated - mean) > _PLAINLY * doubt else stated

    def is_discrete(self, median: float) -> bool:
        if not hasattr(self.given, "ppf"):  # SciPy's newer classes all have a `pmf`
            return is_a(self.given, "DiscreteDistribution")
        return hasattr(self.given, "pmf") and bool(self.call("pmf", np.array([median]))[0] > 0)

    def log_density(self, is_discrete: bool, values: Floats) -> Floats:
        """Return the logarithm of the mass or the density, or NaN where it is not known."""
        method = "pmf" if is_discrete else "pdf"
        with suppress(Exception), np.errstate(all="ignore"):
            if hasattr(self.given, f"log{method}"):
                return self.call(f"log{method}", values)
            return np.log(self.call(method, values))
        return np.full(len(values), np.nan)


def _standard(given: Any) -> tuple[Any, float]:
    """Return a form of the distribution on which SciPy can be relied, and what to add to it.

    `pmf` takes `loc` off a value and asks whether the rest is whole, which rounding can deny. So a
    discrete distribution is evaluated without its `loc`. And `vonmises` repeats its density along
    the whole line, although its values lie within one turn.
    """
    family = getattr(given, "dist", None)
    if getattr(family, "name", None) == "vonmises":
        from scipy.stats import vonmises_line

        return vonmises_line(*given.args, **given.kwds), 0.0
    if family is None or not is_a(given, "rv_discrete"):
        return given, 0.0
    count, keywords = len((family.shapes or "").replace(",", " ").split()), dict(given.kwds)
    (shift,) = np.ravel(given.args[count:] or keywords.pop("loc", 0))
    if not np.isfinite(shift):
        raise ValueError(f"its loc is {shift}")
    return (family(*given.args[:count], **keywords) if shift else given), shift


def _ends(law: _Law, inverse: _Function, quartiles: Floats, is_discrete: bool) -> Floats:
    """Return the least and the largest value that can occur."""
    if is_discrete and (quartiles % 1).any():
        return np.array(law.support())

    def end(stated: float, is_upper: bool) -> float:
        depths = _TAIL if is_discrete or np.isfinite(stated) else _ENDLESS_TAIL
        tail = partial(inverse, np.asarray(1 - depths if is_upper else depths, dtype=float))
        return true_end(stated, quartiles, partial(law.log_density, is_discrete), tail, is_discrete)

    low, high = law.support()
    return np.array([end(low, is_upper=False), end(high, is_upper=True)])


def _quantiles(name: Any, inverse: _Function, low: float, high: float, levels: Floats) -> Floats:
    """The levels 0 and 1 give the ends, and no rounding in `inverse` takes a value past them."""
    inner = (levels > 0) & (levels < 1)
    values = np.where(levels > 0, high, low).astype(float)
    with blamed(name):
        values[inner] = found = inverse(levels[inner]) if inner.any() else np.empty(0)
    if found.shape != (inner.sum(),) or not np.isfinite(values).all():
        raise InputError(
            f"the distribution of '{name}' does not give one finite number per draw; "
            "check its parameters"
        )
    return np.asarray(np.fmin(np.fmax(values, low), high))


def _continuous(name: Any, law: _Law, low: float, high: float) -> Continuous:
    """SciPy's newer classes find any quantile. The older ones need a formula to go far out."""
    given = law.given
    is_new = not hasattr(given, "ppf") and hasattr(given, "iccdf")
    has_lower = is_new or (hasattr(given, "dist") and has_formula(given, "_ppf"))
    has_upper = is_new or (hasattr(given, "dist") and has_formula(given, "_isf"))

    def at_scores(points: Floats) -> Floats:
        scores, values = points[:, 0], np.empty(len(points))
        upper = (scores > 0) & has_upper
        values[~upper] = _quantiles(name, law.inverse, low, high, ndtr(scores[~upper]))
        above = partial(law.call, "iccdf" if is_new else "isf")
        values[upper] = _quantiles(name, above, low, high, ndtr(-scores[upper]))
        return values[:, None]

    searched = [LAST_LEVEL if np.isfinite(end) else _ENDLESS_TAIL[-1] for end in (low, high)]
    reaches = (
        0.0 if has_lower else searched[0],
        0.0 if has_upper else LAST_LEVEL if has_lower else searched[1],
    )
    corners = np.array([value for value in knots(given) if low < value < high])
    levels = np.unique(law.call("cdf", corners)) if len(corners) else corners
    return Continuous(at_scores, reaches, tuple(levels[(levels > 0) & (levels < 1)].tolist()))


def _listed(
    law: _Law, quantiles: _Function, low: float, high: float
) -> tuple[Floats, Floats] | None:
    """Return values and their masses, or None if they are too many, or not 1 apart.

    The ends of a finite support are kept, however rare, because a row may have to hold there.
    """
    first, last = quantiles(np.array([NEGLECTED, 1 - NEGLECTED]))
    if last - first > _MOST_LISTED:
        return None
    ends = [end for end in (low, high) if np.isfinite(end)]
    values = np.union1d(first + np.arange(last - first + 1), ends)
    masses = law.call("pmf", values)
    if not is_a(law.given, "rv_discrete") and not np.isclose(masses.sum(), 1):
        return None
    return values, np.where(
        (values < first) | (values > last), masses.clip(NEGLECTED / 100), masses
    )


def _table(name: Any, values: Floats, masses: Floats, is_cut: bool = False) -> Table:
    whole = values.astype(int) if (values % 1 == 0).all() else values
    possible = masses > 0
    return Table(Scenarios({name: whole[possible]}, masses[possible] / masses.sum()), is_cut)
