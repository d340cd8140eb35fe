"""The values at which a density of SciPy's is known not to be smooth.

Quadrature finds any others by splitting its cells, which takes longer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .discrete import is_a

#: From a family's shape parameters to its knots, before `loc` and `scale` apply.
_FAMILIES: dict[str, Callable[..., list[float]]] = {
    "triang": lambda c: [c],
    "trapezoid": lambda c, d: [c, d],
    "loglaplace": lambda c: [1.0],
    "crystalball": lambda beta, m: [-beta],
    "irwinhall": lambda n: list(range(1, int(n))),
    **dict.fromkeys(
        ("laplace", "laplace_asymmetric", "dgamma", "dweibull", "gennorm", "skewcauchy"),
        lambda **_: [0.0],
    ),
}


def knots(given: Any) -> list[float]:
    """Return the edges of a histogram, the ends of a mixture's parts, or a family's peak."""
    if is_a(given, "Mixture"):
        return [float(end) for part in given.components for end in part.support()]
    family = getattr(given, "dist", given)
    if not is_a(given, "rv_continuous"):
        return []
    shapes = (family.shapes or "").replace(",", " ").split()
    stated = dict(zip([*shapes, "loc", "scale"], getattr(given, "args", ()), strict=False))
    stated = {n: float(np.ravel(v)[0]) for n, v in (stated | getattr(given, "kwds", {})).items()}
    loc, scale = stated.pop("loc", 0.0), stated.pop("scale", 1.0)
    if family.name in _FAMILIES:
        return [loc + scale * knot for knot in _FAMILIES[family.name](**stated)]
    return [loc + scale * float(edge) for edge in getattr(family, "_hbins", ())]
