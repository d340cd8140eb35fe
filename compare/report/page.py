"""A result as one HTML page that needs nothing else, or as a piece of a notebook."""

import base64
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...inputs.cells import counted
from ..results import Record, Table, Verdict
from ..study import Study
from .advice import next_command
from .derived import documents
from .outline import cut, meaning, overview, point_table, sections
from .tables import numeric_columns
from .words import assignments, shown

_MOST_ROWS = 2000
_MOST_ROWS_IN_NOTEBOOK = 60
_PHONE_LETTERS, _LONGEST_WORD = 42, 24


def page(result: Record, study: Study | None = None) -> str:
    """Return the page. With the study, pictures also show what lies between the cases."""
    from .pictures import pictures

    drawn = [(text, base64.b64encode(svg).decode()) for text, svg in pictures(result, study)]
    chosen = {name: value for name, value in vars(result.settings).items() if value != {}}
    settings = assignments(chosen | {"seed": None})
    return _render("page.jinja", result, _MOST_ROWS, pictures=drawn, settings=settings)


def fragment(result: Record) -> str:
    """Return the verdict and the tables, for a notebook."""
    return _render("fragment.jinja", result, _MOST_ROWS_IN_NOTEBOOK)


def _render(name: str, result: Record, most_rows: int, **more: Any) -> str:
    template = _environment().get_template(name)
    is_derived = result.command == "derive"
    return template.render(
        cut=lambda rows: cut(rows, most_rows),
        result=result,
        meaning=meaning,
        next_command=next_command(result),
        formulas=documents.html(result.cases[0]) if is_derived else "",
        overview=[] if is_derived else overview(result),
        sections=[] if is_derived else sections(result),
        points=point_table(result) if result.command in ("sweep", "hunt") else None,
        **more,
    )


def _is_wide(table: Table) -> bool:
    """Say whether a row is too long for a phone, even if words wrap."""

    def least(cell: Any) -> int:
        return min(max(map(len, shown(cell).split()), default=0), _LONGEST_WORD)

    columns = zip(table.columns, *table.rows[:_MOST_ROWS], strict=False)
    return sum(max(map(least, column)) + 2 for column in columns) > _PHONE_LETTERS


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(shown=shown, counted=counted, numeric_columns=numeric_columns)
    environment.tests["wide"] = _is_wide
    environment.tests["table"] = lambda part: isinstance(part, Table)
    environment.tests["verdict"] = lambda cell: isinstance(cell, Verdict)
    return environment
