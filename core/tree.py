"""Stages, and the scenario tree that they make of a study's random values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from . import tails
from .arrays import Indices
from .errors import InputError, suggestion
from .factors import Distribution, Table
from .sampling import Draw, Uncertainty
from .scenarios import Scenarios
from .strata import Strata

#: As the first stage of a model with no random values, this stands for all its variables.
EVERY_VARIABLE = ("*",)
#: The nodes of a stage take turns with so many samples of what they see next.
_VARIANTS = 16
#: Errors in later stages average out over their nodes, so the first gets this many times their
#: branches. No stage gets fewer than the second number.
_FIRST_SHARE, _FEWEST_BRANCHES = 8, 4
#: A bounded value also branches to this level at each end, so that a row which must always hold is
#: met there. At the very end a model may be undefined, as log(demand) is. Such a branch has the
#: second number times the weight of its neighbour.
_END, _END_SHARE = 1e-9, 1e-2


@dataclass(frozen=True)
class Stage:
    """The random values that become known, and the variables that are chosen then."""

    sees: tuple[str, ...]
    decides: tuple[str, ...] = ()


def nodes(scenarios: Scenarios, stages: Sequence[Stage]) -> list[Indices]:
    """Number each path's node in each stage. Paths share it while what they have seen is equal."""
    found, node = [], np.zeros(len(scenarios), dtype=np.intp)
    for stage in stages:
        for name in stage.sees:
            codes = _codes(scenarios.columns[name])
            node = np.unique(node * (codes.max() + 1) + codes, return_inverse=True)[1]
        found.append(node)
    return found


class Tree(Uncertainty):
    """Random values that are seen in three or more stages. A sample branches stage by stage."""

    def __init__(self, given: Any, stages: Sequence[Stage], most_paths: int) -> None:
        super().__init__(given)
        require_seen(self, stages)
        self.is_tree, self.is_line, self._most = True, False, most_paths
        self._parts: list[tuple[Uncertainty, list[int]]] = []
        if all(isinstance(factor, Table) for factor, _ in self.factors):
            self._require_room(math.prod(len(table.masses) for table in self.tables.values()))
            self.whole = self.enumerated()
            return
        for factor, _ in self.factors:
            when = {k for k, stage in enumerate(stages) if set(stage.sees) & set(factor.names)}
            if len(when) > 1 and factor.axes:
                raise InputError(
                    f"{', '.join(map(repr, factor.names))} depend on each other, but are seen in "
                    "different stages. Give independent values, or a list of whole paths"
                )
        for stage in stages:
            own = [(f, a) for f, a in self.factors if f.axes and f.names[0] in stage.sees]
            axes = [axis + k for factor, axis in own for k in range(factor.axes)]
            self._parts += [(Uncertainty.of([f for f, _ in own]), axes)] if own else []

    @property
    def default_sampler(self) -> str:
        """Midpoints, which in a stage that sees several values are paired as Sobol points are."""
        return "midpoint"

    @property
    def depth(self) -> int:
        """The number of stages that see a continuous value."""
        return sum(bool(_continuous_axes(part)) for part, _ in self._parts)

    def paths(self, count: int) -> int:
        """Return about how many paths a sample of this size has."""
        pairs = zip(self._parts, self._branches(count), strict=True)
        return math.prod(size + len(_ends(part)) for (part, _), size in pairs)

    def draw(
        self, count: int, sampler: str, seed: int | Sequence[int], strata: Strata | None = None
    ) -> Draw:
        """Return a tree whose continuous values make about `count` paths."""
        return self.branched(count, sampler, seed)

    def branched(
        self, count: int, sampler: str, seed: int | Sequence[int], reach: float = 0.0
    ) -> Draw:
        """With a `reach`, one stage of each path may also take an event as rare as that."""
        self._require_room(self.paths(count))
        points, weights = np.zeros((1, self.dimension)), np.ones(1)
        is_rare, streams = np.zeros(1, dtype=bool), np.ravel(seed).tolist()
        for number, ((part, axes), size) in enumerate(
            zip(self._parts, self._branches(count), strict=True)
        ):
            # A grid that is the same at every node would repeat its error at each.
            own = "sobol" if number and sampler == "midpoint" else sampler
            turns = np.random.default_rng([*streams, number]).permutation(len(points)) % _VARIANTS
            kinds = 2 * turns + (~is_rare & (reach > 0))
            grown = []
            for kind in np.unique(kinds).tolist():
                children = _children(
                    part, size, own, [*streams, number, kind // 2], kind % 2 * reach
                )
                parents = np.repeat(np.flatnonzero(kinds == kind), len(children.weights))
                order = np.arange(len(parents)) % len(children.weights)
                longer = points[parents]
                longer[:, axes] = children.points[order]
                rare = is_rare[parents] | (children.cells[order] < 0)
                grown.append((longer, weights[parents] * children.weights[order], rare))
            points, weights, is_rare = map(np.concatenate, zip(*grown, strict=True))
        return Draw(points, weights, -1 * is_rare)

    def _branches(self, count: int) -> list[int]:
        doublings = (math.log2(count) - math.log2(_FIRST_SHARE)) / max(self.depth, 1)
        later, sizes = max(2 ** round(doublings), _FEWEST_BRANCHES), []
        first = max(count // later ** (self.depth - 1), _FEWEST_BRANCHES)
        for part, _ in self._parts:
            combinations = math.prod(len(table.masses) for table in part.tables.values())
            sizes.append(combinations * (first if _continuous_axes(part) else 1))
            first = later if _continuous_axes(part) else first
        return sizes

    def smallest(self, halvings: int) -> int:
        """Return the least size whose every stage can have its branches halved so many times."""
        return int(_FIRST_SHARE * (_FEWEST_BRANCHES << halvings) ** self.depth)

    def _require_room(self, paths: int) -> None:
        if paths > self._most:
            size = f"{paths:,}" if paths < 10**15 else f"about {Decimal(paths):.0e}"
            raise InputError(
                f"the scenario tree has {size} paths, and there is room for {self._most:,}. "
                "Use fewer stages or values, or a larger --max-variables"
            )


def require_seen(uncertainty: Uncertainty, stages: Sequence[Stage]) -> None:
    """Refuse stages that do not see each random value exactly once."""
    names = [name for factor, _ in uncertainty.factors for name in factor.names]
    seen = [name for stage in stages for name in stage.sees]
    for name in seen:
        if name not in names:
            hint = suggestion(name, names)
            raise InputError(f"a stage sees '{name}', which is no random value. {hint}")
        if seen.count(name) > 1:
            raise InputError(f"'{name}' is seen in two stages")
    for factor, _ in uncertainty.factors:
        for name in factor.names if factor.axes else ():
            if name not in seen:
                raise InputError(f"no stage sees the random value '{name}'; add it to one")


def given_the_past(uncertainty: Uncertainty, seen: Mapping[str, Any]) -> Any:
    """Return the random values in the form of a study's, once these have been seen."""
    found: dict[Any, Any] = {}
    for factor, _ in uncertainty.factors:
        if isinstance(factor, Table):
            rows = factor.rows
            same = [
                [bool(value == seen[name]) for value in rows.columns[name].tolist()]
                for name in factor.names
                if name in seen
            ]
            found[len(found)] = rows.take(np.flatnonzero(np.all([[True] * len(rows), *same], 0)))
        elif factor.names[0] in seen:
            found[len(found)] = Scenarios({name: [seen[name]] for name in factor.names})
        else:
            found[len(found)] = factor
    return found


def _children(part: Uncertainty, size: int, sampler: str, seed: list[int], reach: float) -> Draw:
    strata = part.strata(size) if part.tables else None
    draw = part.draw(size, sampler, seed, strata)
    if reach and not part.bounded.all():
        draw = tails.with_tails(part, draw, strata, np.empty((0, part.dimension)), reach)
    ends = _ends(part)
    nearest = [
        draw.points[:, axis].argmax() if end else draw.points[:, axis].argmin()
        for axis, end in ends
    ]
    added = draw.take(np.array(nearest, dtype=np.intp))
    for point, (axis, end) in zip(added.points, ends, strict=True):
        point[axis] = 1 - _END if end else _END
    weights = np.append(draw.weights, _END_SHARE * added.weights)
    points, cells = np.vstack([draw.points, added.points]), np.append(draw.cells, added.cells)
    return Draw(points, weights / weights.sum(), cells)


def _ends(part: Uncertainty) -> list[tuple[int, int]]:
    return [(k, end) for k in _continuous_axes(part) for end in (0, 1) if part.bounded[k, end]]


def _continuous_axes(part: Uncertainty) -> list[int]:
    pairs = ((f, first) for f, first in part.factors if isinstance(f, Distribution))
    return [first + k for factor, first in pairs for k in range(factor.axes)]


def _codes(column: Any) -> Indices:
    if column.dtype != object:
        return np.asarray(np.unique(column, return_inverse=True)[1])
    known: dict[str, int] = {}
    return np.array([known.setdefault(repr(value), len(known)) for value in column])
