"""Which pictures suit a result, the main one first. This module loads Matplotlib."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.errors import InputError
from ..results import Case, Record, Table, Verdict
from ..settings import SAMPLERS
from ..study import Study
from . import style
from .curves import claimed_curves
from .drawings import bars, claims, derived, gap_sizes, hunt, worth
from .drawings.breaks import pieces
from .drawings.evidence import line_to_optimum
from .drawings.network import network
from .drawings.regime_map import regime_map
from .drawings.storage import storage
from .regimes import worst_case
from .style import Drawing

_MOST_CHARTS = 12


class NoPictureError(InputError):
    """The result has no numbers to draw."""


def pictures(result: Record, study: Study | None = None) -> list[tuple[str, bytes]]:
    """Return the caption and the SVG of each picture."""
    with style.styled():
        return [(text, style.rendered(axes, "svg")) for text, axes in _drawings(result, study)]


def main_picture(result: Record, study: Study | None, kind: str) -> bytes:
    """Return the first picture as the content of an "svg", "png" or "pdf" file."""
    with style.styled():
        return style.rendered(_main(result, study), kind)


def main_figure(result: Record, study: Study | None) -> Figure:
    """Return the first picture, for the caller to change or show."""
    with style.styled():
        figure = cast(Figure, _main(result, study).figure)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
        return figure


def _main(result: Record, study: Study | None) -> Axes:
    found = next(_drawings(result, study), None) or next(bars.decisions(result.cases), None)
    if found is None:
        raise NoPictureError("there is no picture, because no case has a decision or a gap to draw")
    return found[1]


def _drawings(result: Record, study: Study | None) -> Iterator[Drawing]:
    """Each is drawn only when it is asked for, since some take solves."""
    kinds = {"hunt": _of_hunt, "sweep": _of_sweep, "check": _of_check, "derive": derived.drawings}
    of_command = kinds.get(result.command)
    own = of_command(result, study) if of_command else _systems(result.cases)
    for caption, axes in chain(own, islice(_charts(result), _MOST_CHARTS)):
        style.add_legend(axes)
        yield caption, axes


def _of_check(result: Record, study: Study | None) -> Iterator[Drawing]:
    cases, wrong = result.cases, worst_case(result.cases, Verdict.DISAGREE)
    if study and study.players and cases:
        from .drawings.replies import best_replies

        yield from best_replies(wrong or cases[0], study, result.settings)
    yield from (line := list(_line(wrong, result, study)))
    # Where the decisions are right and a value is wrong, only the gaps show it.
    leads = wrong if wrong and wrong.gaps and wrong.witness and not line else None
    if leads:
        yield gap_sizes.by_quantity(leads, result.settings.rtol)
    yield from _systems(cases)
    yield from _claims(result, study)
    if len(cases) > 1 and any(case.gaps for case in cases):
        yield gap_sizes.by_case(result)
    elif cases and cases[0].gaps and not leads:
        yield gap_sizes.by_quantity(cases[0], result.settings.rtol)


def _of_sweep(result: Record, study: Study | None) -> Iterator[Drawing]:
    if len(result.varied) > 1 and result.cases:
        yield regime_map(result, study)
    yield from _claims(result, study)
    if any(case.gaps for case in result.cases):
        yield gap_sizes.by_case(result)
    yield from _line(worst_case(result.cases, Verdict.DISAGREE), result, study)


def _of_hunt(result: Record, study: Study | None) -> Iterator[Drawing]:
    has_gaps = result.varied and any(case.gaps for case in result.cases)
    if result.contrast or not has_gaps:
        yield from hunt.trends(result, study)
    if has_gaps:
        yield hunt.errors(result, study)
        yield from _line(result.counterexample, result, study)
        yield from _claims(result, study)
        if study and not result.counterexample:
            yield from hunt.trends(result, study)


def _claims(result: Record, study: Study | None) -> Iterator[Drawing]:
    curves = claimed_curves(result, study)
    yield from claims.along(curves) if curves else claims.parity(result.cases)


def _line(case: Case | None, result: Record, study: Study | None) -> Iterator[Drawing]:
    if case and study:
        from .profile import profile

        if found := profile(case, study, result.settings):
            yield line_to_optimum(case, found)


def _systems(cases: Sequence[Case]) -> Iterator[Drawing]:
    drawn = (
        (_about(caption, case, cases), axes)
        for case in cases
        for caption, axes in chain(storage(case.tables), network(case.tables))
    )
    return islice(drawn, _MOST_CHARTS)


def _charts(result: Record) -> Iterator[Drawing]:
    for table in result.tables:
        yield from _chart(table, result)
    for case in () if result.command in ("sweep", "hunt") else result.cases:
        if case.value and case.value.get("rp") is not None:
            caption = "The four objectives, with EVPI and VSS as spans from RP."
            yield _about(caption, case, result.cases), worth.spans(case)
        charts = (each for table in case.tables for each in _chart(table, result))
        for caption, axes in chain(pieces(case.tables), charts):
            yield _about(caption, case, result.cases), axes


def _chart(table: Table, result: Record) -> Iterator[Drawing]:
    if table.chart in table.columns and len(table.rows):
        yield table.title, bars.bars(table)
    elif result.command == "value" and table.columns[1:] == SAMPLERS:
        yield table.title, worth.sampler_errors(table)
    elif table.columns[:3] == ("weight", "expected", "CVaR") and len(table.rows) > 1:
        yield "The frontier, with CVaR's weight at each point.", worth.frontier(table)


def _about(caption: str, case: Case, cases: Sequence[Case]) -> str:
    return f"{case.name}: {caption}" if len(cases) > 1 else caption
