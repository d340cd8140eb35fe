"""The pictures of a page. This module needs Matplotlib."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ..results import Case, Record, Table, Verdict
from ..settings import SAMPLERS
from . import style
from .curves import Curve
from .gaps import OBJECTIVE, quantities, with_counterexample
from .outline import absence
from .style import add_legend, labelled_axes, literal
from .words import assignments, is_number

Drawing = tuple[str, Axes]

_MOST_DECISIONS = 3
_MOST_CHARTS = 12
_MOST_LABELS = 30
#: A log scale has no place for 0, so smaller gaps are drawn here.
_FLOOR = 1e-12
_KINDS = {
    "first_stage": (style.BLUE, "o"),
    OBJECTIVE: (style.ORANGE, "s"),
    "bound": (style.ORANGE, "v"),
    "dual": (style.INK, "P"),
    "recourse": (style.GREEN, "^"),
    "condition": (style.PURPLE, "D"),
}
_VERDICT_MARKS: dict[Verdict, dict[str, Any]] = {
    Verdict.AGREE: {"marker": "o", "facecolor": "none", "edgecolor": style.INK},
    Verdict.INCONCLUSIVE: {"marker": "^", "facecolor": style.YELLOW, "edgecolor": style.INK},
    Verdict.DISAGREE: {
        "marker": "X",
        "facecolor": style.VERMILION,
        "edgecolor": style.INK,
        "s": 70,
    },
}


def pictures(result: Record, curves: Sequence[Curve]) -> list[tuple[str, bytes]]:
    """Return the caption and the SVG of each picture that suits the result."""
    with style.styled():
        return [(text, style.rendered(axes, "svg")) for text, axes in _drawings(result, curves)]


def _drawings(result: Record, curves: Sequence[Curve]) -> Iterator[Drawing]:
    cases = with_counterexample(result)
    if len(result.varied) > 1 and cases:
        yield _regime_map(result, cases)
    if curves:
        claim = next(claim for claim in curves[0].claims.values() if claim)
        yield from (_curve(curves, name) for name in _decisions(curves))
        if claim.objective is not None:
            yield _curve(curves, None)
    elif any(case.claim and case.solver and case.solver.first_stage for case in cases):
        yield _parity(cases)
    if any(case.gaps for case in cases):
        yield _gaps(result, cases)
    yield from islice(_charts(result), _MOST_CHARTS)


def _charts(result: Record) -> Iterator[Drawing]:
    owners: list[Case | Record] = [result]
    owners += [] if result.command in ("sweep", "hunt") else result.cases
    for owner in owners:
        suffix = f" ({owner.name})" if isinstance(owner, Case) and len(owners) > 2 else ""
        if isinstance(owner, Case) and owner.value:
            yield (
                f"The four objectives; VSS and EVPI are distances from RP{suffix}.",
                _values(owner),
            )
        for table in owner.tables:
            if table.chart in table.columns and len(table.rows):
                yield f"{table.title}{suffix}", _bars(table)
            elif result.command == "value" and table.columns[1:] == SAMPLERS:
                yield f"{table.title}{suffix}", _errors(table)
            elif table.columns[:3] == ("weight", "expected", "CVaR") and len(table.rows) > 1:
                yield f"The frontier, with CVaR's weight at each point{suffix}.", _frontier(table)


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


def _read(side: Any, decision: str | None) -> float:
    """Return a decision of the claim or the solver; or with no name, the objective."""
    if side is None:
        return np.nan
    value = side.objective if decision is None else (side.first_stage or {}).get(decision)
    return np.nan if value is None else float(value)


def _curve(curves: Sequence[Curve], decision: str | None) -> Drawing:
    parameter, name = curves[0].parameter, decision or "expected objective"
    axes = labelled_axes(parameter, name)
    for curve, line in zip(curves, cycle(style.LINES)):
        places = sorted(curve.claims)
        label = "claim" if len(curves) == 1 else literal(_difference(curve, curves))
        axes.plot(places, [_read(curve.claims[x], decision) for x in places], line, label=label)
    cases = [case for curve in curves for case in curve.cases]
    points = [(c.parameters[parameter], _read(c.solver, decision), c.verdict) for c in cases]
    _mark(axes, points, "solver: ")
    # Around a flat claim the axis would otherwise magnify solver noise into a visible miss.
    scales = [g.scale for c in cases for g in c.gaps if g.quantity == (decision or OBJECTIVE)]
    low, high = axes.get_ylim()
    spare = max(0.05 * min(scales, default=0) - (high - low), 0) / 2
    axes.set_ylim(low - spare, high + spare)
    add_legend(axes)
    through = f" through the case {cases[0].name}" if len(cases) == 1 else ""
    return f"The claimed {name}{through} as a line, with the solver's points on it.", axes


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


def _mark(axes: Axes, points: Sequence[tuple[Any, Any, Verdict | None]], prefix: str = "") -> None:
    for verdict, mark in _VERDICT_MARKS.items():
        chosen = [(x, y) for x, y, found in points if found == verdict and is_number(y)]
        if chosen:
            across, up = zip(*chosen, strict=True)
            axes.scatter(across, up, label=prefix + verdict, zorder=3, linewidth=0.9, **mark)


def _parity(cases: Sequence[Case]) -> Drawing:
    axes = labelled_axes("first stage, as claimed", "first stage, as solved")
    points = [
        (item.claim, item.solver, case.verdict)
        for case in cases
        for item in quantities(case)
        if item.kind == "first_stage" and item.claim is not None
    ]
    _mark(axes, points, "solver: ")
    axes.axline((0, 0), slope=1, label="claim")
    add_legend(axes)
    return "Each first-stage decision. On the line, the solver's equals the claim's.", axes


def _gaps(result: Record, cases: Sequence[Case]) -> Drawing:
    label, along = "gap / scale", result.varied[0] if result.varied else None
    listed = along is None and len(cases) <= _MOST_LABELS
    if listed:
        axes = _listed_axes(label, "case", [case.name for case in cases])
    else:
        axes = labelled_axes(along or "case, in order", label)
    kinds = [kind for kind in _KINDS if any(g.kind == kind for case in cases for g in case.gaps)]
    for order, kind in enumerate(kinds):
        places, sizes = [], []
        for row, case in enumerate(cases):
            if found := [gap.relative for gap in case.gaps if gap.kind == kind]:
                # In a list each kind has its own line within the row, so that none hides another.
                place = row + 0.16 * (order - (len(kinds) - 1) / 2) if listed else row + 1
                places.append(case.parameters[along] if along else place)
                sizes.append(max(*found, _FLOOR))
        across, up = (sizes, places) if listed else (places, sizes)
        colour, marker = _KINDS[kind]
        axes.scatter(across, up, s=26, color=colour, marker=marker, label=kind.replace("_", " "))
    tolerance = axes.axvline if listed else axes.axhline
    tolerance(result.settings.rtol, color=style.INK, linestyle="--", label="tolerance")
    (axes.set_xscale if listed else axes.set_yscale)("log")
    add_legend(axes)
    caption = f"The largest gap of each kind. Those below {_FLOOR:g} are drawn there."
    tied = " In a tie, decisions may differ by more than the tolerance."
    return caption + tied * any(case.tie for case in cases), axes


def _regime_map(result: Record, cases: Sequence[Case]) -> Drawing:
    across, up = result.varied[:2]
    axes = labelled_axes(across, up, height=4.2)
    axes.grid(False)
    spots = [(case.parameters[across], case.parameters[up]) for case in cases]
    names = [case.regime or "(none)" for case in cases]
    regimes = list(dict.fromkeys(names))
    colours = list(islice(cycle(style.PALETTE[:5]), len(regimes)))
    if result.command == "sweep":
        _tile(axes, spots, [regimes.index(name) for name in names], colours)
    for regime, colour, marker in zip(regimes, colours, cycle(style.MARKERS[:4])):
        own = np.array([spot for spot, name in zip(spots, names, strict=True) if name == regime])
        axes.scatter(own[:, 0], own[:, 1], s=18, color=colour, marker=marker, label=literal(regime))
    failed = [(*s, c.verdict) for s, c in zip(spots, cases, strict=True) if c.verdict != "agree"]
    _mark(axes, failed)
    borders = [{**border.where, border.parameter: border.at} for border in result.borders]
    if on_map := [(b[across], b[up]) for b in borders if across in b and up in b]:
        axes.scatter(*np.array(on_map).T, color=style.INK, marker="+", label="claimed border")
    add_legend(axes)
    return "The regime of each point checked. Points that did not agree are marked.", axes


def _tile(axes: Axes, spots: Sequence[Any], codes: Sequence[int], colours: list[str]) -> None:
    (across, column), (up, row) = (np.unique(v, return_inverse=True) for v in np.array(spots).T)
    grid = np.full((len(up), len(across)), np.nan)
    grid[row, column] = codes
    shades = ListedColormap(colours)
    axes.pcolormesh(across, up, grid, cmap=shades, vmin=-0.5, vmax=len(colours) - 0.5, alpha=0.25)


def _listed_axes(across: str, up: str, names: Sequence[Any], pitch: float = 0.4) -> Axes:
    """Return axes with one named row for each item, from the top down."""
    axes = labelled_axes(across, up, height=max(2.2, 1.3 + pitch * len(names)))
    axes.set_yticks(range(len(names)), [literal(name, 20) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return axes


def _bars(table: Table) -> Axes:
    chart, names = str(table.chart), [row[0] for row in table.rows]
    cells = [row[table.columns.index(chart)] for row in table.rows]
    sizes = [cell if is_number(cell) else np.nan for cell in cells]
    if len(names) <= _MOST_LABELS:
        axes = _listed_axes(chart, table.columns[0], names, pitch=0.21)
        axes.barh(range(len(names)), sizes)
        axes.grid(False, axis="y")
        return axes
    axes = labelled_axes(f"{table.columns[0]}, in the table's order", chart)
    axes.stairs(np.nan_to_num(sizes), np.arange(len(names) + 1) - 0.5, fill=True)
    ticks = np.linspace(0, len(names) - 1, 5).round().astype(int)
    axes.set_xticks(ticks, [literal(names[tick], 9) for tick in ticks])
    return axes


def _values(case: Case) -> Axes:
    sizes = {name.upper(): (case.value or {}).get(name) for name in ("ev", "ws", "rp", "eev")}
    names = [
        name if size is not None else f"{name} ({absence(case, name.lower())})"
        for name, size in sizes.items()
    ]
    axes = _listed_axes("objective", "measure", names)
    axes.scatter(np.array(list(sizes.values()), dtype=float), range(len(names)), zorder=3)
    axes.locator_params(axis="x", nbins=5)
    if (optimum := sizes["RP"]) is not None:
        axes.axvline(optimum, color=style.INK, linestyle="--", linewidth=1)
    return axes


def _errors(table: Table) -> Axes:
    axes = labelled_axes("number of scenarios", "error / scale")
    counts, *errors = np.array(table.rows, dtype=float).T
    for name, sizes, line, marker in zip(
        SAMPLERS, errors, style.LINES, style.MARKERS, strict=False
    ):
        axes.loglog(counts, np.maximum(sizes, _FLOOR), line, marker=marker, label=name)
    axes.set_xticks(counts, [f"{count:g}" for count in counts])
    axes.set_xticks([], minor=True)
    add_legend(axes)
    return axes


def _frontier(table: Table) -> Axes:
    axes = labelled_axes("CVaR of the objective", "expected objective")
    weights, *sides = np.array([row[:3] for row in table.rows], dtype=float).T
    # Rounded, or the axes would magnify solver noise where all weights share one plan.
    size = np.abs(sides).max() or 1.0
    expected, tail = np.round(np.array(sides) / size, 6) * size
    axes.plot(tail, expected, marker="o")
    # Points too near to label apart share one label.
    places = np.column_stack([side / (np.ptp(side) or 1) for side in (tail, expected)])
    groups = [[0]]
    for row in range(1, len(weights)):
        if np.abs(places[row] - places[groups[-1][0]]).max() > 0.14:
            groups.append([])
        groups[-1].append(row)
    for first, *rest in groups:
        text = f"{weights[first]:g}" + (f"–{weights[rest[-1]]:g}" if rest else "")
        axes.annotate(text, (tail[first], expected[first]), (5, 4), textcoords="offset points")
    axes.margins(0.18)
    axes.locator_params(axis="x", nbins=5)
    return axes
