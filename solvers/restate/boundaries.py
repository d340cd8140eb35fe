"""Find out whether a conditional term jumps, bends or runs smoothly where its condition changes.

In every scenario, points on either side are drawn, and the line between them is halved down to the
branch boundary.
"""

from enum import Enum, auto
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, finite
from ..compile.program import Part, Program
from ..prepare.scaling import estimate
from ..tolerances import JUMP, ROUNDING

_LEAST_LINES, _DRAWS, _HALVINGS = 256, 48, 70
#: Points lie within e to this power of each variable's size, either way.
_SPREAD = 7.0
#: The two steps off a boundary, as shares of the variables' sizes.
_LONG, _SHORT = 2.0**-10, 2.0**-14


class Boundary(Enum):
    """How the branches of a term meet."""

    SMOOTH = auto()
    KINK = auto()
    #: A step that is tiny beside the term's other changes, as at a guard like x > 1e-9.
    FAINT_JUMP = auto()
    JUMP = auto()
    #: Its condition was the same at all points that were drawn.
    UNSEEN = auto()


@np.errstate(all="ignore")
def boundaries(program: Program, part: Part) -> dict[int, Boundary]:
    """Return how each of the tape's `branches` behaves at its boundary."""
    tape = part.kernel.tape
    found = {
        k: Boundary.UNSEEN if tape.nodes[k][0] == "if" else Boundary.JUMP for k in tape.branches
    }
    places = [place for place, boundary in found.items() if boundary is Boundary.UNSEEN]
    if not places:
        return found
    sizes, count = estimate(program).sizes[part.columns], len(part.members)
    for place in places:
        lines = np.arange(max(count, _LEAST_LINES)) % count
        lines, near, far = _on_either_side(program, part, place, lines, sizes)
        if len(lines):
            found[place] = _across(part, place, lines, near, far, sizes)
    return found


def _on_either_side(
    program: Program, part: Part, place: int, lines: Indices, sizes: Floats
) -> tuple[Indices, Floats, Floats]:
    """Return the lines in which the condition was seen to hold and to fail, and where."""
    generator, condition = np.random.default_rng(0), part.kernel.tape.nodes[place][1]
    ends, is_found = np.zeros((2, len(lines), len(sizes))), np.zeros((2, len(lines)), dtype=bool)
    for _ in range(_DRAWS):
        if not len(rest := np.flatnonzero(~is_found.all(axis=0))):
            break
        x = _drawn(program, part, lines[rest], sizes, generator)
        values = _values(part, lines[rest], x)
        is_defined = np.isfinite(values[place])
        at = 1 * (values[condition] != 0)[is_defined], rest[is_defined]
        ends[at], is_found[at] = x[is_defined], True
    both = is_found.all(axis=0)
    return lines[both], ends[0, both], ends[1, both]


def _across(
    part: Part, place: int, lines: Indices, near: Floats, far: Floats, sizes: Floats
) -> Boundary:
    """Return the roughest boundary between the points at which the condition fails and holds."""

    def at(x: Floats, node: int = place) -> Floats:
        return np.asarray(_values(part, lines, x)[node], dtype=float)

    usual, way = np.median(np.abs(at(far) - at(near))), far - near
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        holds = (at(middle, part.kernel.tape.nodes[place][1]) != 0)[:, None]
        near, far = np.where(holds, near, middle), np.where(holds, middle, far)
    way /= np.abs(way / np.maximum(sizes, np.abs(near))).max(axis=1, keepdims=True)
    before, after = at(near), at(far)
    long, short = (
        (at(far + step * way) - after, at(near - step * way) - before) for step in (_LONG, _SHORT)
    )
    noise = ROUNDING * (np.abs(before) + np.abs(after))
    # The boundary's place is rounded too, and so are terms that cancel there.
    steps = np.abs(after - before) - noise - ROUNDING * finite(np.abs(long)).sum(axis=0) / _LONG**2
    if (steps > 0).any():
        return Boundary.JUMP if (steps > JUMP * usual).any() else Boundary.FAINT_JUMP
    # A second difference falls with the step at a kink, and with its square elsewhere.
    is_bent = np.abs(sum(short)) > np.abs(sum(long)) * (_SHORT / _LONG) ** 1.5 + noise
    return Boundary.KINK if is_bent.any() else Boundary.SMOOTH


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
