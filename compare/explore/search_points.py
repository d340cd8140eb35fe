"""Where a hunt looks. Points are in the unit cube, one row each."""

import math

import numpy as np

from ...core.arrays import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_SLANTS, _LEVELS = 256, 4096


def space_filling(count: int, dimension: int, random: np.random.Generator) -> Floats:
    """Return evenly spread points.

    On a line they are equally spaced. In a plane they are the golden-ratio lattice, which meets
    every rectangle of area above 1.9/count; Sobol's points leave rectangles about twice as large.
    """
    if dimension > 2:
        from scipy.stats import qmc

        sobol = qmc.Sobol(dimension, rng=random).random_base2(math.ceil(math.log2(count)))
        return np.asarray(sobol[:count])
    index, shift = random.permutation(count), random.random(2)
    lattice = np.column_stack([(index + shift[0]) / count, (index * _GOLDEN + shift[1]) % 1])
    return lattice[:, :dimension]


def farthest(candidates: Floats, tried: Floats, count: int) -> Floats:
    """Pick candidates one by one, each as far as can be from those tried and picked."""
    distance = np.full(len(candidates), np.inf)
    for point in tried:
        distance = np.minimum(distance, np.linalg.norm(candidates - point, axis=1))
    picked = []
    for _ in range(min(count, len(candidates))):
        picked.append(int(np.argmax(distance)))
        away = np.linalg.norm(candidates - candidates[picked[-1]], axis=1)
        distance = np.minimum(distance, away)
    return candidates[picked]


def around(centres: Floats, tried: Floats, random: np.random.Generator) -> Floats:
    """Return a point near each centre, within the distance to its nearest tried neighbour."""
    points = []
    for centre in centres:
        distances = np.linalg.norm(tried - centre, axis=1)
        reach = distances[distances > 0].min(initial=0.25)
        step = random.normal(size=len(centre))
        points.append(centre + step / np.linalg.norm(step) * reach * random.uniform(0.3, 0.7))
    return np.clip(np.reshape(points, centres.shape), 0, 1)


def rounder(value: float, low: float, high: float) -> list[float]:
    """Return numbers in the range that are near `value` and rounder than it, the roundest first."""
    found: list[float] = []
    top = math.floor(math.log10(max(abs(value), abs(low), abs(high))))
    for exponent in range(top, top - 17, -1):
        for step in (10.0**exponent, 10.0**exponent / 2):
            near = round(round(value / step) * step, 1 - exponent) + 0.0
            if near == value:
                return found
            if low <= near <= high and near not in found:
                found.append(near)
    return found


def stabbing(
    candidates: Floats, tried: Floats, count: int, share: float, random: np.random.Generator
) -> Floats:
    """Pick candidates one by one, each in most of the bands that no point has met so far.

    The bands lie at any slant, and each is this `share` of the cube.
    """
    normals = random.normal(size=(_SLANTS, candidates.shape[1]))
    evenly = np.sort(random.random((_LEVELS, len(normals.T))) @ normals.T, axis=0)

    def levels(points: Floats) -> Floats:
        """Return the share of the cube that lies below each point, along each normal."""
        marks = np.linspace(0, 1, _LEVELS)
        pairs = zip(normals @ points.T, evenly.T, strict=True)
        return np.array([np.interp(along, known, marks) for along, known in pairs]).T

    own, picked = levels(candidates), []
    below, above = np.minimum(own, share), np.minimum(1 - own, share)
    met = list(levels(tried))
    for _ in range(min(count, len(candidates))):
        for level in met:
            np.minimum(below, own - level, out=below, where=own >= level)
            np.minimum(above, level - own, out=above, where=own <= level)
        picked.append(int(np.maximum(below + above - share, 0).sum(axis=1).argmax()))
        met = [own[picked[-1]]]
    return candidates[picked]
