"""The map of a derivation's regimes, or its decisions along one parameter."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, groupby

import numpy as np

from ...results import Record
from ...study import Study
from .. import style
from ..derived.python import evaluator
from ..derived.syntax import plain
from ..regions import claimed_regions
from ..style import Drawing, labelled_axes, literal
from ..words import assignments
from .regime_map import draw_regions

_MOST_CURVES = 6


def drawings(result: Record, study: Study | None) -> Iterator[Drawing]:
    """Yield the map over two parameters that divide the regimes, and then the curves."""
    (case,) = result.cases
    if not (case.regimes and case.derivation):
        return
    ranges, claim = case.derivation.ranges, evaluator(case)
    text = " ".join(plain(regime.condition) for regime in case.regimes) + " ".join(
        d for n, d in case.derivation.definitions.items() if n[0] != "k"
    )
    dividing = [name for name in ranges if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)]
    alone = " ".join(plain(regime.written.condition) for regime in case.regimes).split()
    names = sorted(dividing, key=lambda name: name not in alone) or list(ranges)
    base = {
        **case.parameters,
        **{n: np.clip(case.parameters[n], *ranges[n][:2]).item() for n in ranges},
    }

    def held(free: list[str]) -> str:
        others = assignments({name: base[name] for name in ranges if name not in free})
        return f", at {others}." if others else "."

    if len(dividing) > 1 and case.regimes[0].condition != "True":
        low, high = np.array([ranges[name][:2] for name in names[:2]], float).T
        plane = replace(result, varied=tuple(names[:2]), cases=(replace(case, parameters=base),))
        if regions := claimed_regions(
            plane, Study(model=print, claim=claim), (tuple(low), tuple(high))
        ):
            axes = labelled_axes(names[0], names[1], height=4.4)
            axes.grid(False)
            draw_regions(axes, regions, low, high - low, np.empty((0, 2)))
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            yield f"The regimes, by their numbers{held(names[:2])}", axes
    name, shown = names[0], list(case.regimes[0].first_stage)[:_MOST_CURVES]
    first, last, *log = ranges[name]
    along = np.geomspace(first, last, 201) if log else np.linspace(first, last, 201)
    found = [claim({**base, name: size}) or {} for size in along]
    axes = labelled_axes(
        name, shown[0] if len(shown) == 1 else "decisions" if shown else "objective"
    )
    for own, line in zip(shown or ["objective"], cycle(style.LINES)):
        sizes = [each.get("first_stage", {}).get(own, each.get(own, np.nan)) for each in found]
        axes.plot(along, sizes, line, label=literal(own) if shown[1:] else None)
    for regime, places in groupby(range(len(along)), lambda k: found[k].get("regime")):
        if regime and case.regimes[1:]:
            ends = along[[(own_places := list(places))[0], min(own_places[-1] + 1, len(along) - 1)]]
            axes.axvspan(
                *ends,
                color=style.SHADES[(int(regime) - 1) % len(style.SHADES)],
                alpha=0.15,
                linewidth=0,
            )
            axes.text(
                ends.mean(),
                0.95,
                regime,
                transform=axes.get_xaxis_transform(),
                ha="center",
                va="top",
                weight="bold",
            )
    axes.set(xscale="log" if log else "linear", xlim=(along[0], along[-1]))
    yield f"The derived optimum{held([name])}", axes
