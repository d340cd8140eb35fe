"""A network with its prices, flows and congested lines, from the tables that a study reports."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from ....core.arrays import Floats
from ...results import Table
from .. import style
from ..gaps import records
from ..style import ON_WHITE, Drawing, figures, labelled_axes, literal, note
from ..words import is_number
from .layout import nearest, placed

Row = Mapping[str, Any]

_MOST_BUSES = 300
#: Up to so many buses, each has its number; and each has its price, and each line its flow.
_NUMBERED, _WRITTEN = 40, 9
_MOST_CONGESTED = 4
#: A line that is at its limit with a smaller probability than this is not called congested.
_RARELY = 1e-6
#: A line's colour and label, by whether it is congested.
_LINES = {False: ("#8a8a8a", "line"), True: (style.VERMILION, "congested")}


def network(tables: Sequence[Table]) -> Iterator[Drawing]:
    """Draw the tables `nodal_prices`, `lines` and `sites`, if they are there."""
    buses = records(tables, "nodal_prices", "bus", "expected price")
    lines = records(tables, "lines", "from", "to", "mean flow", "share binding")
    known = {bus["bus"] for bus in buses}
    lines = [
        line
        for line in lines
        if {line["from"], line["to"]} <= known
        and all(is_number(line[key]) for key in ("mean flow", "share binding"))
    ]
    if not lines:
        return
    caption = (
        "The network. Buses are coloured by expected price, and wider lines carry more on average. "
        "A congested line says how often it is at its limit. Places are not geographic."
    )
    if len(buses) > _MOST_BUSES:
        caption += f" Of {len(buses):,} buses, these are nearest to the most congested line."
        kept = nearest(len(buses), _links(buses, lines), _MOST_BUSES)
        buses = [buses[place] for place in kept]
        known = {bus["bus"] for bus in buses}
        lines = [line for line in lines if {line["from"], line["to"]} <= known]
    links = _links(buses, lines)
    spots = placed(len(buses), links)
    height = float(np.clip(1.5 + 4.2 * np.ptp(spots[:, 1]) / (np.ptp(spots[:, 0]) or 1), 2.8, 5.4))
    axes = labelled_axes("", "", height=height)
    axes.set_axis_off()
    _lines(axes, spots[links], lines, len(buses))
    sites = records(tables, "sites", "source", "bus", "built", "capacity")
    _buses(axes, spots, buses, [site for site in sites if site["built"]])
    axes.margins(*(0.14, 0.2) if len(buses) <= _WRITTEN else (0.05, 0.06))
    yield caption, axes


def _links(buses: Sequence[Row], lines: Sequence[Row]) -> Any:
    places = {bus["bus"]: place for place, bus in enumerate(buses)}
    return np.array([(places[line["from"]], places[line["to"]]) for line in lines])


def _lines(axes: Axes, ends: Floats, lines: Sequence[Row], buses: int) -> None:
    flows, shares = (np.array([n[key] for n in lines]) for key in ("mean flow", "share binding"))
    ends = _side_by_side(np.where(flows[:, None, None] < 0, ends[:, ::-1], ends))
    loads, congested = np.abs(flows) / (np.abs(flows).max() or 1), shares > _RARELY
    widths = 0.7 + (4.0 if buses <= _NUMBERED else 2.5) * loads
    for is_congested, (colour, label) in _LINES.items():
        own = congested == is_congested
        if own.any():
            axes.add_collection(LineCollection(list(ends[own]), colors=colour, lw=widths[own]))
            axes.plot([], [], color=colour, linewidth=2.5, label=label)
    said = np.flatnonzero(congested)[:_MOST_CONGESTED]
    for place, (start, end) in enumerate(ends):
        is_written = buses <= _WRITTEN or place in said
        if loads[place] > 1e-6 and (buses <= _NUMBERED or congested[place]):
            colour = _LINES[congested[place]][0]
            head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 9 + 3 * widths[place]}
            tail, tip = start + np.outer((0.6, 0.74 if is_written else 0.62), end - start)
            axes.annotate("", tip, tail, arrowprops=head | {"shrinkA": 0, "shrinkB": 0}, zorder=2)
        if is_written:
            words = [figures(abs(flows[place]), 3)] * (buses <= _WRITTEN)
            words += [f"full {100 * shares[place]:.3g}%"] * bool(congested[place])
            spot = start + 0.42 * (end - start)
            colour = "#9c4400" if congested[place] else style.INK
            across, up = (end - start) / (np.linalg.norm(end - start) or 1)
            side = 0 if buses <= _WRITTEN else 1 if across > 0 else -1
            beside = (-26 * up * side, 13 * across * side)
            note(axes, "\n".join(words), spot, beside, fontsize=8.5, color=colour, bbox=ON_WHITE)


def _side_by_side(ends: Floats) -> Floats:
    """Move apart the lines that join the same two buses."""
    twins: dict[bytes, list[int]] = {}
    for place, pair in enumerate(ends):
        key = np.sort(pair, axis=0).tobytes() + pair.sum(axis=0).tobytes()
        twins.setdefault(key, []).append(place)
    moved = ends.copy()
    for places in twins.values():
        step = ends[places[0], 1] - ends[places[0], 0]
        for order, place in enumerate(places):
            moved[place] += 0.1 * (order - (len(places) - 1) / 2) * step[::-1] * (1, -1)
    return moved


def _buses(axes: Axes, spots: Floats, buses: Sequence[Row], sites: Sequence[Row]) -> None:
    prices = np.array([p if is_number(p := bus["expected price"]) else np.nan for bus in buses])
    low, high = (np.nanmin(prices), np.nanmax(prices)) if np.isfinite(prices).any() else (0, 0)
    # Where all pay the same, the colours must not magnify solver noise.
    spare = max(0.02 * max(abs(low), abs(high)) - (high - low), 0) / 2 or float(low == high)
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.03, 0.85, 128)))
    scale = Normalize(low - spare, high + spare)
    area = 420 if len(buses) <= _WRITTEN else 210 if len(buses) <= _NUMBERED else 36
    shades = np.asarray(scale(prices))
    faces = np.where(np.isnan(prices)[:, None], 1.0, colours(np.nan_to_num(shades)))
    across, up = spots.T
    axes.scatter(across, up, area, faces, edgecolor=style.INK, lw=0.6, zorder=3, clip_on=False)
    look: dict[str, Any] = {"location": "bottom", "shrink": 0.7, "aspect": 30}
    axes.figure.colorbar(ScalarMappable(scale, colours), ax=axes, label="expected price", **look)
    for spot, bus, price, shade in zip(spots, buses, prices, shades, strict=True):
        own = [site for site in sites if site["bus"] == bus["bus"]]
        if own:
            ring: dict[str, Any] = {"facecolor": "none", "edgecolor": style.GREEN, "linewidth": 2}
            axes.scatter(spot[0], spot[1], 1.5 * area + 60, zorder=3, clip_on=False, **ring)
            axes.scatter([], [], 60, label="capacity built", **ring)
        if len(buses) <= _NUMBERED:
            ink = "white" if shade > 0.6 else style.INK
            note(axes, literal(bus["bus"], 4), spot, (0, -0.5), fontsize=8.5, color=ink)
        if len(buses) <= _WRITTEN:
            words = [f"price {figures(price, 3)}"] * bool(np.isfinite(price))
            words += [f"{literal(s['source'], 12)} {figures(s['capacity'], 3)}" for s in own[:3]]
            lift, side = (16, "bottom") if spot[1] >= up.mean() else (-16, "top")
            note(axes, "\n".join(words), spot, (0, lift), va=side, fontsize=9, bbox=ON_WHITE)
