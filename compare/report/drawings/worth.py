"""What modelling the uncertainty is worth, and what caution costs."""

import numpy as np
from matplotlib.axes import Axes

from ...results import Case, Table
from ...settings import SAMPLERS
from .. import style
from ..outline import absence
from ..style import FLOOR, ON_WHITE, figures, labelled_axes, note

_ROWS = {
    "ws": "perfect\nforesight (WS)",
    "rp": "stochastic\nplan (RP)",
    "eev": "plan on\naverages (EEV)",
    "ev": "what averages\npromise (EV)",
}
_SPANS = {"evpi": ("ws", 0.5, style.ORANGE), "vss": ("eev", 1.5, style.GREEN)}


def spans(case: Case) -> Axes:
    """Draw the four objectives, with EVPI and VSS as the spans on either side of RP."""
    sizes, axes = case.value or {}, labelled_axes("objective", "", height=3.3)
    axes.set_yticks(range(len(_ROWS)), list(_ROWS.values()))
    axes.set_ylim(len(_ROWS) - 0.5, -0.7)
    axes.grid(False, axis="x")
    known = {name: size for name in _ROWS if (size := sizes.get(name)) is not None}
    low, high = min(known.values(), default=0), max(known.values(), default=0)
    spare = 0.17 * max(high - low, 1e-3 * abs(high)) or 1
    axes.set_xlim(low - spare, high + spare)
    axes.locator_params(axis="x", nbins=4)
    centre = (low + high) / 2
    for row, name in enumerate(_ROWS):
        if name not in known:
            note(axes, absence(case, name), (centre, row), (0, 0), style="italic", bbox=ON_WHITE)
            continue
        axes.plot(known[name], row, "o", color=style.BLUE, zorder=3)
        lift = -11 if name == "eev" else 10
        offset, side = ((0, lift), "center") if name != "rp" else ((7, 0), "left")
        note(axes, figures(known[name], 5), (known[name], row), offset, ha=side, bbox=ON_WHITE)
    for name, (other, height, colour) in _SPANS.items():
        if (size := sizes.get(name)) is None or not known.keys() >= {"rp", other}:
            note(axes, f"{name.upper()}: {absence(case, name)}", (centre, height), (0, 0))
            continue
        ends, rows = [known["rp"], known[other]], [1, 2 * height - 1]
        axes.vlines(ends, rows, height, color=style.INK, linewidth=0.8, linestyle=":")
        axes.barh(height, abs(ends[1] - ends[0]), 0.36, min(ends), color=colour, alpha=0.55)
        text = f"{name.upper()} = {figures(size)}"
        if abs(ends[1] - ends[0]) > 0.45 * (high - low) > 0:
            note(axes, text, (np.mean(ends), height), (0, 0), weight="bold")
        elif np.mean(ends) <= centre:
            note(axes, text, (max(ends), height), (6, 0), ha="left", weight="bold")
        else:
            note(axes, text, (min(ends), height), (-6, 0), ha="right", weight="bold")
    return axes


def sampler_errors(table: Table) -> Axes:
    """Draw how each sampler's error falls with the number of scenarios."""
    axes = labelled_axes("number of scenarios", "error / scale")
    counts, *errors = np.array(table.rows, dtype=float).T
    for name, sizes, line, marker in zip(
        SAMPLERS, errors, style.LINES, style.MARKERS, strict=False
    ):
        axes.loglog(counts, np.maximum(sizes, FLOOR), line, marker=marker, label=name)
    axes.set_xticks(counts, [f"{count:g}" for count in counts])
    axes.set_xticks([], minor=True)
    return axes


def frontier(table: Table) -> Axes:
    """Draw the expected objective against its CVaR, for each weight."""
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
