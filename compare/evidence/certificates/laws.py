"""SciPy's distributions, as the laws that a certificate can hold."""

from fractions import Fraction
from typing import Any

from ....core.factors import Distribution
from ....solvers.certify.numbers import StuckError

_FAMILIES = {
    "norm": "normal",
    "lognorm": "lognormal",
    "gamma": "gamma",
    "erlang": "gamma",
    "expon": "gamma",
    "weibull_min": "weibull",
    "beta": "beta",
}


def law_of(factor: Distribution) -> list[Any]:
    """Return the law of a frozen distribution of one value."""
    from scipy import stats

    given, name = factor.given, factor.names[0]
    family = getattr(given, "dist", given)
    if type(family) is stats.rv_histogram:
        return _histogram(family, *_parameters(given, family))
    kind = getattr(family, "name", None)
    # A subclass may have the name of a family, and another density.
    is_known = kind in (*_FAMILIES, "uniform", "triang") and type(family) is type(
        getattr(stats, kind)
    )
    if not is_known or factor.axes != 1:
        raise StuckError(
            f"the kernel does not know the distribution of '{name}'; it knows uniform, triang, "
            f"rv_histogram, {', '.join(_FAMILIES)}"
        )
    location, scale, *shapes = _parameters(given, family)
    if kind in _FAMILIES:
        return [_FAMILIES[kind], location, scale, *([1] if kind == "expon" else shapes)]
    end = _along(location, scale, 1)
    if kind == "uniform":
        return ["polygon", [location, end, 1, 1]]
    peak = _along(location, scale, shapes[0])
    parts = [[location, peak, 0, 1], [peak, end, 1, 0]]
    return ["polygon", *(part for part in parts if Fraction(str(part[0])) < Fraction(str(part[1])))]


def _along(location: float, scale: float, share: float) -> float | str:
    """Return location + scale·share in decimals, in which 0.1 + 0.2 is 0.3."""
    exact = Fraction(repr(location)) + Fraction(repr(scale)) * Fraction(repr(share))
    return float(exact) if Fraction(repr(float(exact))) == exact else str(exact)


def _parameters(given: Any, family: Any) -> list[float]:
    """Return the location, the scale and the shapes."""
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    values = dict(zip([*shapes, "loc", "scale"], getattr(given, "args", ()), strict=False))
    values = {"loc": 0, "scale": 1} | values | getattr(given, "kwds", {})
    try:
        return [float(values[name]) for name in ("loc", "scale", *shapes)]
    except TypeError:
        raise StuckError("the kernel takes no distribution with vector parameters") from None


def _histogram(family: Any, location: float, scale: float) -> list[Any]:
    edges = family._hbins  # SciPy has no public way to ask for them
    heights = family.pdf((edges[1:] + edges[:-1]) / 2).tolist()
    if min(heights) <= 0:
        raise StuckError("the kernel takes no histogram with an empty bin")
    ends = [_along(location, scale, edge) for edge in edges.tolist()]
    return ["polygon", *([a, b, h, h] for a, b, h in zip(ends, ends[1:], heights, strict=False))]
