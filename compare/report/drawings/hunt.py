"""Where a hunt found the claim wrong, and by how much; or how it tested a trend."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

from ....core.arrays import Floats
from ...results import Case, Record
from ...study import Study
from .. import style
from ..curves import is_logarithmic
from ..gaps import OBJECTIVE, with_counterexample
from ..regimes import largest_gap, telling_parameters
from ..style import FLOOR, ON_WHITE, Drawing, figures, labelled_axes, literal, mark, note
from ..words import is_number, shown
from .claims import side_value

_GAP = "largest gap / scale"
_MOST_TRENDS = 4


def errors(result: Record, study: Study | None) -> Drawing:
    """Draw the gap along the one parameter, or over the two that tell most about it."""
    cases, names = with_counterexample(result), telling_parameters(result)
    rtol = result.settings.rtol
    sizes = np.array([max(largest_gap(case), FLOOR) for case in cases])
    axes = labelled_axes(names[0], names[1] if len(names) > 1 else _GAP, height=3.9)
    across = _coordinates(axes, "x", names[0], cases, study)
    if len(names) == 1:
        up = sizes
        spots = zip(across, up, cases, strict=True)
        mark(axes, [(x, y, case.verdict) for x, y, case in spots if case.gaps])
        axes.axhline(rtol, color=style.INK, linestyle="--", linewidth=1, label="tolerance")
        axes.set_yscale("log")
        caption = "The largest gap at each point that was tried."
    else:
        up = _coordinates(axes, "y", names[1], cases, study)
        _bubbles(axes, across, up, sizes, cases, rtol)
        others = " The other parameters vary too, and tell less of the gap." * (len(names) > 2)
        caption = f"The points that were tried. Larger and darker ones have larger gaps.{others}"
    axes.margins(0.09)
    if found := result.counterexample:
        place = [case.name for case in cases].index(found.name)
        _point_out(axes, (across[place], up[place]), f"off by {100 * sizes[place]:.3g}%")
    return caption, axes


def trends(result: Record, study: Study | None) -> Iterator[Drawing]:
    """Draw the broken trend, or else each stated one, on the lines that were solved."""
    found, other = result.counterexample, result.contrast
    if found and other and found.witness:
        moved = (n for n in result.varied if found.parameters[n] != other.parameters[n])
        yield _trend(result, study, found.witness.quantity, next(moved))
        return
    solved = [c.solver.first_stage for c in result.cases if c.solver and c.solver.first_stage]
    names = [*(solved[0] if solved else ()), OBJECTIVE]
    stated = (
        [(t[0], t[2]) for t in study.trends] if study else [(names[0], n) for n in result.varied]
    )
    for whole, parameter in stated[:_MOST_TRENDS] if solved and not found else ():
        members = [n for n in names if n == whole or n.startswith(f"{whole}[")]
        if members and parameter in result.varied:
            yield _trend(result, study, members[0], parameter)


def _trend(result: Record, study: Study | None, quantity: str, parameter: str) -> Drawing:
    axes, decision = labelled_axes(parameter, quantity), None if quantity == OBJECTIVE else quantity
    cases = result.cases
    across = _coordinates(axes, "x", parameter, cases, study)
    lines: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    for place, case in zip(across, cases, strict=True):
        held = tuple(repr(case.parameters[name]) for name in result.varied if name != parameter)
        lines.setdefault(held, []).append((place, side_value(case.solver, decision)))
    for line in [line for line in lines.values() if len(line) > 1] or lines.values():
        label = "solved, with the other parameters held"[: None if len(result.varied) > 1 else 6]
        axes.plot(*np.array(sorted(line)).T, "o-", color=style.BLUE, ms=4, lw=1, label=label)
    caption = f"The solver's {quantity} along {parameter}."
    if result.counterexample and result.contrast:
        ends = [
            (case.parameters[parameter], side_value(case.solver, decision))
            for case in (result.counterexample, result.contrast)
        ]
        label, falls = "against the trend", ends[1][1] < ends[0][1]
        axes.plot(*np.array(ends).T, "X-", color=style.VERMILION, ms=9, lw=2, label=label)
        for spot, is_high in zip(ends, (falls, not falls), strict=True):
            note(axes, figures(spot[1]), spot, (0, 13 if is_high else -13), bbox=ON_WHITE)
        caption += f" It was said to {'rise' if falls else 'fall'}."
    axes.margins(0.08, 0.18)
    return caption, axes


def _coordinates(
    axes: Axes, side: str, name: str, cases: Sequence[Case], study: Study | None
) -> Floats:
    """Set up one axis for a parameter, and return each case's place on it."""
    values = [case.parameters[name] for case in cases]
    if all(map(is_number, values)):
        axes.set(**{f"{side}scale": "log" if is_logarithmic(name, values, study) else "linear"})
        return np.array(values, dtype=float)
    texts = [str(value) if isinstance(value, bool) else shown(value) for value in values]
    choices = sorted(set(texts))
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_ticks(range(len(choices)), [literal(choice, 12) for choice in choices])
    axes.set(**{f"{side}lim": (-0.5, len(choices) - 0.5)})
    return np.array([choices.index(text) for text in texts], dtype=float)


def _bubbles(
    axes: Axes, across: Floats, up: Floats, sizes: Floats, cases: Sequence[Case], rtol: float
) -> None:
    scale = LogNorm(rtol / 100, max(sizes.max(), 10 * rtol), clip=True)
    colours = colormaps["YlOrRd"]
    shares = np.asarray(scale(sizes))
    for verdict, sign in style.VERDICT_MARKS.items():
        own = np.array([case.verdict is verdict for case in cases])
        if own.any():
            look: dict[str, Any] = {"marker": sign["marker"], "edgecolor": style.INK, "lw": 0.6}
            area = 16 + 130 * shares[own] ** 3
            axes.scatter(across[own], up[own], area, colours(shares[own]), zorder=3, **look)
            axes.scatter([], [], 40, "white", label=verdict, **look)
    bar = axes.figure.colorbar(ScalarMappable(scale, colours), ax=axes, label=_GAP, extend="min")
    bar.ax.axhline(rtol, color=style.INK, linestyle="--", linewidth=1.2)
    axes.plot([], [], "--", color=style.INK, linewidth=1.2, label="tolerance")


def _point_out(axes: Axes, spot: tuple[float, float], text: str) -> None:
    axes.scatter(*spot, s=330, facecolor="none", edgecolor=style.INK, linewidth=1.2, zorder=4)
    axes.autoscale_view()
    across, up = axes.transLimits.transform(axes.transScale.transform(spot))
    offset = (-14 if across > 0.5 else 14, -20 if up > 0.5 else 20)
    side = "right" if across > 0.5 else "left"
    note(axes, f"counterexample,\n{text}", spot, offset, ha=side, bbox=ON_WHITE)
