"""Where a claim jumps. Reading it is cheap, and an optimum seldom jumps where a formula does."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ...core.arrays import Floats, finite
from ...core.errors import InputError
from .axes import Cube, Values

_MOST_DIAGONALS = 4
#: A step counts as a jump if it is so many times the steps around it, and so large in all.
_SUDDEN, _LEAST = 4.0, 1e-4
_AROUND = 3


def beside_jumps(cube: Cube, reads: int, random: np.random.Generator) -> list[Values]:
    """Return the points on both sides of each jump along the cube's diagonals, the largest first.

    Any straight band across the cube meets one of its diagonals, however it slants.
    """
    found: list[tuple[float, Values, Values]] = []
    diagonals = list(islice(_diagonals(cube, random), _MOST_DIAGONALS))
    for start, end in diagonals:
        places = np.linspace(0, 1, reads // len(diagonals))[:, None]
        points = list(dict.fromkeys(cube.values(start + places * (end - start))))
        sizes = _jumps([_read(cube, values) for values in points])
        found += [(sizes[k], points[k], points[k + 1]) for k in np.flatnonzero(sizes)]
    return [values for _, *sides in sorted(found, reverse=True) for values in sides]


def _diagonals(cube: Cube, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    is_moving = np.array([not axis.is_choice for axis in cube.axes])
    count = len(is_moving)
    corners = np.array(list(product([0.0, 1.0], repeat=count - 1))) if count <= 3 else None
    if corners is None:
        corners = random.integers(0, 2, (_MOST_DIAGONALS, count - 1)).astype(float)
    for corner in corners if is_moving.any() else ():
        start, held = np.append(0.0, corner), random.random(count)
        yield np.where(is_moving, start, held), np.where(is_moving, 1 - start, held)


def _read(cube: Cube, values: Values) -> dict[str, float]:
    try:
        claim = cube.space.instance(values).claim
    except InputError:
        return {}
    if claim is None:
        return {}
    numbers = {"": claim.objective or 0.0, **claim.limits(), **claim.first_stage}
    return numbers | {f"dual[{name}]": value for name, value in claim.duals.items()}


def _jumps(claims: list[dict[str, float]]) -> Floats:
    """Return the size of each step that stands out, as a share of the value, or else 0."""
    names = list({name: None for claim in claims for name in claim})
    if len(claims) <= 2 * _AROUND + 1 or not names:
        return np.zeros(0)
    table = np.array([[claim.get(name, np.nan) for name in names] for claim in claims])
    steps = np.pad(np.diff(table, axis=0), ((_AROUND, _AROUND), (0, 0)), mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(steps, 2 * _AROUND + 1, axis=0)
    oddities = np.abs(around - np.median(around, axis=2, keepdims=True))
    own, usual = oddities[:, :, _AROUND], np.median(oddities, axis=2)
    with np.errstate(all="ignore"):
        shares = finite(own / np.maximum(np.abs(table[1:]), np.abs(table[:-1])))
    return np.asarray((shares * ((own > _SUDDEN * usual) & (shares > _LEAST))).max(axis=1))
