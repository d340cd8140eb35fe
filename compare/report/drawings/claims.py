"""The claim beside the solver's points: along a parameter, or one against the other."""

from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...results import Border, Case
from .. import style
from ..curves import Curve
from ..gaps import OBJECTIVE, quantities
from ..style import ON_WHITE, Drawing, figures, labelled_axes, literal, mark, note
from ..words import assignments

_MOST_DECISIONS = 3
_MOST_BORDERS = 6
#: A regime is named if it takes at least this share of the axis for each letter.
_LETTER = 0.017


def along(curves: Sequence[Curve]) -> Iterator[Drawing]:
    """Draw the decisions with the largest gaps, and then the objective."""
    yield from (_curve(curves, name) for name in _decisions(curves))
    if any(claim and claim.objective is not None for claim in curves[0].claims.values()):
        yield _curve(curves, None)


def parity(cases: Sequence[Case]) -> Iterator[Drawing]:
    """Draw each solved decision against the claimed one."""
    points = [
        (item.claim, item.solver, case.verdict)
        for case in cases
        for item in quantities(case)
        if item.kind == "first_stage" and item.claim is not None and item.solver is not None
    ]
    if points:
        axes = labelled_axes("decision, as claimed", "decision, as solved")
        mark(axes, points, "solver: ")
        axes.axline((0, 0), slope=1, label="claim")
        yield "Each claimed decision. On the line, the solver's equals the claim's.", axes


def side_value(side: Any, decision: str | None) -> float:
    """Return a decision of the claim or the solver; or with no name, the objective."""
    if side is None:
        return np.nan
    value = side.objective if decision is None else (side.first_stage or {}).get(decision)
    return np.nan if value is None else float(value)


def _decisions(curves: Sequence[Curve]) -> list[str]:
    """Name the decisions to draw: those with the largest gaps, in the model's order."""
    sizes = {
        name: 0.0 for claim in curves[0].claims.values() if claim for name in claim.first_stage
    }
    for gap in (gap for curve in curves for case in curve.cases for gap in case.gaps):
        if gap.kind == "first_stage" and gap.quantity in sizes:
            sizes[gap.quantity] = max(sizes[gap.quantity], gap.relative)
    chosen = sorted(sizes, key=lambda name: -sizes[name])[:_MOST_DECISIONS]
    return [name for name in sizes if name in chosen]


def _curve(curves: Sequence[Curve], decision: str | None) -> Drawing:
    parameter, name = curves[0].parameter, decision or OBJECTIVE
    axes = labelled_axes(parameter, name)
    axes.set_xscale("log" if curves[0].is_logarithmic else "linear")
    for curve, line in zip(curves, cycle(style.LINES)):
        places = sorted(curve.claims)
        values = [side_value(curve.claims[x], decision) for x in places]
        label = "claim" if len(curves) == 1 else literal(_difference(curve, curves))
        axes.plot(places, values, line, label=label)
        if len(curves) > 1 and curve.borders:
            borders = [border.at for border in curve.borders]
            look: dict[str, Any] = {"marker": "|", "s": 160, "color": style.INK, "zorder": 2.5}
            axes.scatter(borders, np.interp(borders, places, values), label="border", **look)
    cases = [case for curve in curves for case in curve.cases]
    points = [(c.parameters[parameter], side_value(c.solver, decision), c.verdict) for c in cases]
    mark(axes, points, "solver: ")
    # Around a flat claim the axis would otherwise magnify solver noise into a visible miss.
    scales = [g.scale for c in cases for g in c.gaps if g.quantity == name]
    low, high = axes.get_ylim()
    spare = max(0.05 * min(scales, default=0) - (high - low), 0) / 2
    axes.set_ylim(low - spare, high + spare)
    if len(curves) == 1 and curves[0].borders:
        _regimes(axes, curves[0].borders)
    rest = f" The other parameters are those of the case {cases[0].name}." * (len(cases) == 1)
    lines = "The line is" if len(curves) == 1 else "Each line is"
    said = f"{lines} the claimed {name} against {parameter}, and the points are the solver's."
    return said + rest, axes


def _regimes(axes: Axes, borders: Sequence[Border]) -> None:
    """Shade and name the regimes, and write each border's place on it."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=(left, right), ylim=(low, high + 0.12 * (high - low)))
    axes.grid(False, axis="x")
    names = [borders[0].below, *(border.above for border in borders)]
    colours = dict(zip(dict.fromkeys(names), cycle(style.SHADES)))
    ends, top = [left, *(border.at for border in borders), right], axes.get_xaxis_transform()
    scaled = axes.xaxis.get_transform().transform(np.array(ends))
    shares = (scaled - scaled[0]) / (scaled[-1] - scaled[0])
    for name, span, (start, end) in zip(names, pairwise(ends), pairwise(shares), strict=True):
        axes.axvspan(*span, color=colours[name], alpha=0.13, linewidth=0, zorder=0)
        share, text = end - start, literal(name, 20)
        if share > 0.04:
            turn = 0 if share > _LETTER * (len(text) + 1) else 90
            look: dict[str, Any] = {"ha": "center", "va": "top", "rotation": turn, "weight": "bold"}
            axes.text((start + end) / 2, 0.98, text, transform=axes.transAxes, **look)
    written = -np.inf
    for border, share in zip(borders, shares[1:], strict=False):
        axes.axvline(border.at, color=style.INK, linewidth=0.9, linestyle=":")
        if len(borders) <= _MOST_BORDERS and share - written > 0.13:
            note(axes, figures(border.at), (border.at, 1), (0, 7), xycoords=top, bbox=ON_WHITE)
            written = share


def _difference(curve: Curve, curves: Sequence[Curve]) -> str:
    """Say what sets one curve apart from the others."""
    own = {name: assignments({name: value}) for name, value in curve.cases[0].parameters.items()}
    differing = [
        text
        for name, text in own.items()
        if name != curve.parameter
        and any(assignments({name: c.cases[0].parameters.get(name)}) != text for c in curves)
    ]
    return differing[0] if len(differing) == 1 and differing[0] else curve.cases[0].name
