"""The regimes of a plane as polygons, by marching squares over labels.

The label is known at the nodes of a grid, and so is each place on a grid line where it changes.
Joining those places within each cell gives borders that are as smooth as the places are exact.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np

from ...core.deadline import OutOfTimeError
from ...core.errors import InputError
from ..instance import Instance
from ..results import Record
from ..study import Parameters, Study

Spot = tuple[float, float]
Label = str | None
#: The changes from one node to the next higher one, in order: where, and to which label.
Changes = Callable[[Spot, Spot], list[tuple[Spot, Label]]]

_FEWEST_CELLS, _MOST_CELLS = 6, 48
_HALVINGS = 6
#: A slow claim gets a coarser map: the grid is not doubled after this many seconds.
_PATIENCE = 2.5


@dataclass
class Regions:
    """Pieces of each regime, and pieces of the border between each two."""

    areas: dict[Label, list[list[Spot]]] = field(default_factory=dict)
    borders: dict[frozenset[Label], list[tuple[Spot, Spot]]] = field(default_factory=dict)


@dataclass
class _Arc:
    """A stretch of a cell's outline that lies in one regime."""

    label: Label
    spots: list[Spot]


def swept_regions(result: Record) -> Regions:
    """Return the regions from a sweep's own points and borders."""
    names = result.varied[:2]
    labels = {_spot(case.parameters, names): case.regime for case in result.cases}
    found = sorted(
        (_spot(place, names), border.above)
        for border in result.borders
        if set(names) <= (place := {**border.where, border.parameter: border.at}).keys()
    )
    lines: dict[tuple[int, float], list[tuple[Spot, Label]]] = {}
    for (spot, above), axis in ((item, axis) for item in found for axis in (0, 1)):
        if spot not in labels:
            lines.setdefault((axis, spot[axis]), []).append((spot, above))

    def changes(low: Spot, high: Spot) -> list[tuple[Spot, Label]]:
        axis = int(low[0] != high[0])
        known = [item for item in lines.get((axis, low[axis]), ()) if low < item[0] < high]
        if (known[-1][1] if known else labels.get(low)) == labels.get(high):
            return known
        on_node = (spot for spot, _ in found if spot in (low, high))
        last = high if known else next(on_node, _middle(low, high))
        return [*known, (last, labels.get(high))]

    across, up = (sorted({spot[axis] for spot in labels}) for axis in (0, 1))
    return _march(across, up, labels.get, changes)


def claimed_regions(result: Record, study: Study, corners: tuple[Spot, Spot]) -> Regions | None:
    """Return the regions from the claim itself, or None if it fails on most of the plane."""
    names, base = result.varied[:2], result.cases[0].parameters

    @cache
    def label(spot: Spot) -> Label:
        parameters = {**base, **dict(zip(names, spot, strict=True))}
        # Nobody asked for this point, so the map just lacks it.
        with suppress(InputError, OutOfTimeError):
            return Instance(study, parameters, result.settings).regime
        return None

    def changes(low: Spot, high: Spot, halvings: int = _HALVINGS) -> list[tuple[Spot, Label]]:
        if label(low) == label(high):
            return []
        middle = _middle(low, high)
        if not halvings:
            return [(middle, label(high))]
        return [*changes(low, middle, halvings - 1), *changes(middle, high, halvings - 1)]

    sides = [
        np.linspace(low, high, _MOST_CELLS + 1).tolist() for low, high in zip(*corners, strict=True)
    ]
    step, start = _MOST_CELLS // _FEWEST_CELLS, time.monotonic()
    while True:
        across, up = (side[::step] for side in sides)
        if sum(label((x, y)) is None for x in across for y in up) > len(across) * len(up) / 2:
            return None
        regions = _march(across, up, label, changes)
        if step == 1 or time.monotonic() > start + _PATIENCE:
            return regions
        step //= 2


def _spot(parameters: Parameters | Mapping[str, float], names: Sequence[str]) -> Spot:
    return float(parameters[names[0]]), float(parameters[names[1]])


def _middle(one: Spot, other: Spot) -> Spot:
    return (one[0] + other[0]) / 2, (one[1] + other[1]) / 2


def _march(
    across: Sequence[float], up: Sequence[float], label: Callable[[Spot], Label], changes: Changes
) -> Regions:
    regions = Regions()
    for left, right in pairwise(across):
        for bottom, top in pairwise(up):
            corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
            _divide(_arcs(corners, label, changes), corners, regions)
    return regions


def _arcs(corners: list[Spot], label: Callable[[Spot], Label], changes: Changes) -> list[_Arc]:
    arcs = [_Arc(label(corners[0]), [])]
    for start, end in pairwise([*corners, corners[0]]):
        arcs[-1].spots.append(start)
        for spot, beyond in _walk(start, end, label, changes):
            arcs[-1].spots.append(spot)
            arcs.append(_Arc(beyond, [spot]))
    if len(arcs) > 1:
        arcs[0].spots[:0] = arcs.pop().spots
    return arcs


def _walk(
    start: Spot, end: Spot, label: Callable[[Spot], Label], changes: Changes
) -> Iterator[tuple[Spot, Label]]:
    if start < end:
        yield from changes(start, end)
        return
    found = changes(end, start)
    below = [label(end), *(above for _, above in found)]
    yield from reversed([(spot, below[k]) for k, (spot, _) in enumerate(found)])


def _divide(arcs: list[_Arc], corners: list[Spot], regions: Regions) -> None:
    """Cut off each arc that has one regime on both sides. The others meet in the middle."""

    def keep(arc: _Arc, beside: Label, far: Spot, *inner: Spot) -> None:
        regions.areas.setdefault(arc.label, []).append([*arc.spots, *inner])
        regions.borders.setdefault(frozenset((arc.label, beside)), []).append((arc.spots[0], far))

    while len(arcs) > 1:
        count = len(arcs)
        enclosed = [k for k in range(count) if arcs[k - 1].label == arcs[(k + 1) % count].label]
        if not enclosed:
            x, y = np.mean([arc.spots[0] for arc in arcs], axis=0).tolist()
            for k, arc in enumerate(arcs):
                keep(arc, arcs[k - 1].label, (x, y), (x, y))
            return
        # A thin band holds no corner, and must stay in one piece.
        k = max(enclosed, key=lambda k: sum(spot in corners for spot in arcs[k].spots))
        cut, *arcs = arcs[k:] + arcs[:k]
        keep(cut, arcs[0].label, cut.spots[-1])
        if len(arcs) > 1:
            arcs[0].spots[:0] = arcs.pop().spots
    regions.areas.setdefault(arcs[0].label, []).append(arcs[0].spots)
