"""The regimes over a plane of two parameters."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ....core.arrays import Floats
from ...results import Record, Verdict
from ...study import Study
from .. import style
from ..regions import Regions, Spot, claimed_regions, swept_regions
from ..style import Drawing, labelled_axes, literal, mark, note

_MOST_NAMED = 12
#: As shares of the plane's sides: the room that a name needs, and the shortest border with one.
_ROOM, _SHORTEST = 0.05, 0.35


def regime_map(result: Record, study: Study | None) -> Drawing:
    """Draw the regimes, their borders, and the verdict at each point of a sweep."""
    across, up = result.varied[:2]
    axes = labelled_axes(across, up, height=4.4)
    axes.grid(False)
    points = [(c.parameters[across], c.parameters[up], c.verdict) for c in result.cases]
    spots = np.array([point[:2] for point in points], dtype=float)
    low, high = spots.min(axis=0), spots.max(axis=0)
    caption = "The verdict at each point."
    if (low < high).all() and any(case.regime for case in result.cases):
        claimed = study and claimed_regions(result, study, (tuple(low), tuple(high)))
        draw_regions(axes, claimed or swept_regions(result), low, high - low, spots)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        caption = "The regimes as the claim places them, and the verdict at each point."
    if agreeing := [point[:2] for point in points if point[2] is Verdict.AGREE]:
        size = min(14, 3000 / len(points))
        look: dict[str, Any] = {"color": style.INK, "linewidth": 0, "clip_on": False, "zorder": 3}
        xs, ys = zip(*agreeing, strict=True)
        axes.scatter(xs, ys, size, label="agree", **look)
    mark(axes, [point for point in points if point[2] is not Verdict.AGREE])
    return caption, axes


def draw_regions(axes: Axes, regions: Regions, low: Floats, size: Floats, points: Floats) -> None:
    """Shade and name the regimes of a plane, keeping the names clear of `points`."""
    pieces = [piece for border in regions.borders.values() for piece in border]
    lines = LineCollection(pieces, colors=style.INK, linewidths=1.3, capstyle="round")
    axes.add_collection(lines)
    walls = (_along(pieces) - low) / size
    taken = (points - low) / size if len(points) <= 100 else np.empty((0, 2))
    # From left to right, so that a regime has the colour that it has on the sweep's curves.
    centres = {n: np.mean([area[0][0] for area in areas]) for n, areas in regions.areas.items()}
    named = sorted((name for name in centres if name is not None), key=lambda n: centres[n])
    for name, colour in zip(named, cycle(style.SHADES)):
        shapes = (Path([*area, area[0]], closed=True) for area in regions.areas[name])
        shape = Path.make_compound_path(*shapes)
        patch = PathPatch(shape, facecolor=colour, alpha=0.3, linewidth=0, zorder=0)
        axes.add_artist(patch)
        if len(named) <= _MOST_NAMED:
            spot = _roomiest(shape, low, size, walls, taken)
            if spot is None:
                axes.fill([], [], color=colour, alpha=0.3, linewidth=0, label=literal(name))
            else:
                note(axes, literal(name), low + spot * size, (0, 0), weight="bold", fontsize=11)
    for pair, border in regions.borders.items():
        if None not in pair and len(named) <= _MOST_NAMED:
            text = " / ".join(literal(name, 14) for name in named if name in pair)
            _name_border(axes, text, np.array(border), size, low + taken * size)


def _along(pieces: Sequence[tuple[Spot, Spot]]) -> Floats:
    ends = np.array(pieces, dtype=float).reshape(-1, 2, 2)
    return np.linspace(ends[:, 0], ends[:, 1], 5).reshape(-1, 2)


def _roomiest(shape: Path, low: Floats, size: Floats, walls: Floats, taken: Floats) -> Any:
    """Return the place in a regime that is farthest from borders and points, if a name fits."""
    side = np.linspace(0.013, 0.987, 41)
    spots = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    spots = spots[shape.contains_points(low + spots * size)]

    def distance(others: Floats) -> Floats:
        apart = np.linalg.norm((spots[:, None] - others) * (0.7, 1), axis=2)
        return np.asarray(apart.min(axis=1, initial=1))

    frame = (np.minimum(spots, 1 - spots) * (0.7, 1)).min(axis=1, initial=1)
    room = np.minimum(distance(walls), frame)
    if room.max(initial=0) < _ROOM:
        return None
    return spots[np.argmax(room + 2 * np.minimum(distance(taken), 0.07) * (room >= _ROOM))]


def _name_border(axes: Axes, text: str, ends: Floats, size: Floats, taken: Floats) -> None:
    steps, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    lengths = np.linalg.norm(steps / size, axis=1)
    if lengths.sum() < _SHORTEST:
        return
    centre = np.average(middles, axis=0, weights=lengths)
    apart = np.linalg.norm((middles - centre) / size, axis=1)
    clear = np.linalg.norm((middles[:, None] - taken) / size, axis=2).min(axis=1, initial=0.12)
    piece = np.argmin(np.where(lengths >= np.median(lengths), apart - 4 * clear, np.inf))
    step = steps[piece] * (-1 if steps[piece, 0] < 0 else 1)
    axes.text(
        middles[piece, 0],
        middles[piece, 1],
        text,
        rotation=np.degrees(np.arctan2(step[1], step[0])),
        transform_rotates_text=True,
        rotation_mode="anchor",
        ha="center",
        va="bottom",
        fontsize=9,
        style="italic",
    )
