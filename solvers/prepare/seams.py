"""Find out whether a conditional term jumps, bends or runs smoothly where its condition changes.

Pairs of points on either side are drawn, and the line between each is halved down to the seam.
"""

from enum import Enum, auto
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices
from ..compile.program import Part, Program
from ..tolerances import JUMP, ROUNDING
from .scaling import estimate

_PAIRS, _PAIRS_KEPT, _HALVINGS = 2048, 16, 70
#: Points lie within e to this power of each variable's size, either way.
_SPREAD = 7.0
#: The two steps off a seam, as shares of the variables' sizes.
_LONG, _SHORT = 2.0**-10, 2.0**-14


class Seam(Enum):
    """How the branches of a term meet."""

    SMOOTH = auto()
    KINK = auto()
    JUMP = auto()
    #: Its condition was the same at all points that were drawn.
    UNSEEN = auto()


@np.errstate(all="ignore")
def seams(program: Program, part: Part) -> dict[int, Seam]:
    """Return the seam of each of the tape's `branches`."""
    tape = part.kernel.tape
    found = {k: Seam.UNSEEN if tape.nodes[k][0] == "if" else Seam.JUMP for k in tape.branches}
    places = [place for place, seam in found.items() if seam is Seam.UNSEEN]
    if not places:
        return found
    generator, sizes = np.random.default_rng(0), estimate(program).sizes[part.columns]
    lines = generator.integers(len(part.members), size=_PAIRS)
    ends = [_drawn(program, part, lines, sizes, generator) for _ in range(2)]
    one, other = (_values(part, lines, x) for x in ends)
    pairs = []
    for place in places:
        condition, is_defined = tape.nodes[place][1], np.isfinite(one[place] + other[place])
        is_across = is_defined & ((one[condition] != 0) != (other[condition] != 0))
        pairs += [(place, pair) for pair in np.flatnonzero(is_across)[:_PAIRS_KEPT]]
    if not pairs:
        return found
    owners, chosen = np.array(pairs).T
    steps, is_bent = _across(part, lines[chosen], owners, ends[0][chosen], ends[1][chosen], sizes)
    for place in np.unique(owners).tolist():
        values, own = np.abs(one[place]), owners == place
        usual = np.median(values[values > 0]) if (values > 0).any() else 0.0
        is_jump = (steps[own] > JUMP * usual).any()
        found[place] = Seam.JUMP if is_jump else Seam.KINK if is_bent[own].any() else Seam.SMOOTH
    return found


def _across(
    part: Part, lines: Indices, owners: Indices, near: Floats, far: Floats, sizes: Floats
) -> tuple[Floats, Any]:
    """Return the step that each line's term takes at its seam, and whether it bends there."""
    conditions = np.array([part.kernel.tape.nodes[place][1] for place in owners])

    def at(x: Floats, places: Indices) -> Floats:
        values = _values(part, lines, x)
        return np.array([values[place][line] for line, place in enumerate(places)], dtype=float)

    side, way = at(near, conditions) != 0, far - near
    way /= np.abs(way / sizes).max(axis=1, keepdims=True)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        is_near = ((at(middle, conditions) != 0) == side)[:, None]
        near, far = np.where(is_near, middle, near), np.where(is_near, far, middle)
    before, after = at(near, owners), at(far, owners)
    noise = ROUNDING * (np.abs(before) + np.abs(after))
    long, short = (
        np.abs(at(far + step * way, owners) - after + at(near - step * way, owners) - before)
        for step in (_LONG, _SHORT)
    )
    # A second difference falls with the step at a kink, and with its square elsewhere.
    is_bent = short > long * (_SHORT / _LONG) ** 1.5 + noise
    return np.abs(after - before) - noise, is_bent


def _drawn(
    program: Program, part: Part, lines: Indices, sizes: Floats, generator: np.random.Generator
) -> Floats:
    """Draw points within the bounds, some of them on those, with the kernel's columns."""
    limits, shape = program.limits, (len(lines), len(sizes))
    block = np.ix_(part.members[lines], part.columns)
    lower, upper = limits.lower[block], limits.upper[block]
    spread = _SPREAD * generator.uniform(-1, 1, shape) * generator.random((len(lines), 1))
    steps = sizes * np.exp(spread) * generator.choice([-1, 1], shape)
    inward = np.where(lower >= 0, 1, np.where(upper <= 0, -1, np.sign(steps)))
    steps = np.where(generator.random(shape) < 0.8, inward * np.abs(steps), steps)
    return np.asarray(np.clip(np.clip(0.0, lower, upper) + steps, lower, upper))


def _values(part: Part, lines: Indices, x: Floats) -> list[Any]:
    constants = np.broadcast_to(part.constants, (len(part.members), part.constants.shape[1]))
    inputs = (list(matrix.T) for matrix in (x, constants[lines], part.randoms[lines]))
    variables, numbers, randoms = inputs
    return part.kernel.tape.run(variables, numbers, randoms, np)
