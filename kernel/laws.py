"""The law of one continuous random value θ, known through its partial moments."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from flint import arb, fmpq, fmpq_poly

from . import reading
from .intervals import (
    EVERYTHING,
    NONNEGATIVE,
    NOUGHT,
    ONE,
    ZERO,
    End,
    Interval,
    enclosure,
    exactly,
    is_finite,
)
from .limits import MOST_DEGREE, effort, spend

#: Shapes are kept to a range in which Arb's special functions are quick.
_LEAST_SHAPE, _MOST_SHAPE = fmpq(1, 4), 100


@dataclass(frozen=True)
class Polygon:
    """A density that is linear between edges, given up to a factor: (from, to, density)."""

    parts: list[tuple[fmpq, fmpq, fmpq_poly]]
    support: Interval

    def mean(self, polynomial: fmpq_poly, piece: Interval) -> Interval:
        """Return E[polynomial(θ); θ in the piece], exactly."""
        return exactly(self._integral(polynomial, piece) / self._integral(ONE, self.support))

    def _integral(self, polynomial: Any, piece: Interval) -> fmpq:
        total = ZERO
        for start, end, density in self.parts:
            spend(20 + MOST_DEGREE * effort(8 * max(start.height_bits(), end.height_bits())))
            if not (common := piece.meet(Interval(start, end))).is_empty:
                primitive = (density * polynomial).integral()
                total += primitive(common.high) - primitive(common.low)
        return total


@dataclass(frozen=True)
class Family:
    """θ = location + scale·Z, where Z has a standard law with these shapes."""

    name: str
    location: fmpq
    scale: fmpq
    shapes: list[fmpq]

    @property
    def support(self) -> Interval:
        """The values that θ can take."""
        return _FAMILIES[self.name][1].scaled(self.scale).plus(exactly(self.location))

    def mean(self, polynomial: fmpq_poly, piece: Interval) -> Interval:
        """Enclose E[polynomial(θ); θ in the piece], for a piece of the support."""
        low, high = piece.minus(exactly(self.location)).scaled(1 / self.scale)
        total = NOUGHT
        for k, coefficient in enumerate(
            polynomial(fmpq_poly([self.location, self.scale])).coeffs()
        ):
            moment = enclosure(self._below(k, high) - self._below(k, low))
            total = total.plus(moment.scaled(coefficient))
        return total

    def _below(self, k: int, z: End) -> arb:
        """Enclose E[Zᵏ; Z ≤ z]."""
        bits = max(self.location.height_bits(), self.scale.height_bits())
        spend(100 + 10 * int(sum(self.shapes)) + effort(k * bits))
        _, support, moment = _FAMILIES[self.name]
        if z == support.low:
            return arb(0)
        return moment(k, arb(z) if is_finite(z) else None, *map(arb, self.shapes))


Law = Polygon | Family


def _normal_cdf(z: arb | None) -> arb:
    return arb(1) if z is None else (-z / arb(2).sqrt()).erfc() / 2


def _normal(k: int, z: arb | None) -> arb:
    """By parts, M(k) = (k − 1) M(k − 2) − zᵏ⁻¹ φ(z)."""
    if k == 0:
        return _normal_cdf(z)
    edge = 0 if z is None else z ** (k - 1) * (-z * z / 2).exp() / (2 * arb.pi()).sqrt()
    return (arb(0) if k == 1 else (k - 1) * _normal(k - 2, z)) - edge


def _lognormal(k: int, z: arb | None, s: arb) -> arb:
    return (k * k * s * s / 2).exp() * _normal_cdf(None if z is None else z.log() / s - k * s)


def _incomplete_gamma(a: arb, z: arb | None) -> arb:
    return a.gamma() if z is None else z.gamma_lower(a)


def _gamma(k: int, z: arb | None, a: arb) -> arb:
    return _incomplete_gamma(a + k, z) / a.gamma()


def _weibull(k: int, z: arb | None, c: arb) -> arb:
    return _incomplete_gamma(1 + k / c, None if z is None else z**c)


def _beta(k: int, z: arb, a: arb, b: arb) -> arb:
    share = arb(1) if z == 1 else z.beta_lower(a + k, b, regularized=1)
    return share * a.rising(k) / (a + b).rising(k)


#: Each family's number of shapes, its support, and E[Zᵏ; Z ≤ z], where None is ∞.
_FAMILIES: dict[str, tuple[int, Interval, Callable[..., arb]]] = {
    "normal": (0, EVERYTHING, _normal),
    "lognormal": (1, NONNEGATIVE, _lognormal),
    "gamma": (1, NONNEGATIVE, _gamma),
    "weibull": (1, NONNEGATIVE, _weibull),
    "beta": (2, Interval(ZERO, ONE), _beta),
}


def read_law(given: Any) -> Law:
    """Read a law."""
    lengths: dict[str, int | None] = {name: 2 + facts[0] for name, facts in _FAMILIES.items()}
    name, rest = reading.tagged(given, {"polygon": None, **lengths})
    if name != "polygon":
        location, scale, *shapes = reading.numbers(rest)
        reading.expect(scale > 0, "a positive scale", rest[1])
        is_usual = all(_LEAST_SHAPE <= shape <= _MOST_SHAPE for shape in shapes)
        reading.expect(is_usual, f"shapes from {_LEAST_SHAPE} to {_MOST_SHAPE}", rest[-1])
        return Family(name, location, scale, shapes)
    parts = []
    for start, end, first, last in (reading.numbers(part, 4) for part in rest):
        is_density = start < end and min(first, last) >= 0 and max(first, last) > 0
        reading.expect(is_density, "a stretch with a positive density", rest)
        slope = (last - first) / (end - start)
        parts.append((start, end, fmpq_poly([first - slope * start, slope])))
    is_joined = all(before[1] == after[0] for before, after in pairwise(parts))
    reading.expect(parts and is_joined, "stretches that follow one another", rest)
    return Polygon(parts, Interval(parts[0][0], parts[-1][1]))
