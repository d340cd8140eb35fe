"""`stochcheck inspect`."""

import sys
from dataclasses import asdict, astuple
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..core.errors import InputError
from .exits import Exit
from .options import JsonFile, named
from .streams import say

if TYPE_CHECKING:
    from ..compare.results import Table
    from ..inputs.survey import Span, Survey

_ADVICE = (
    "Values keep the file's units. Add `scale` to convert a price, or `capacity` to make output\n"
    "a share. For a column that is not listed below, run this again with --column."
)


def inspect(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="A table, an archive, a pattern or a MATPOWER case."),
    ],
    column: Annotated[
        str | None, Option(metavar="COL", help="The series to describe. By default, the first.")
    ] = None,
    keys: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key of the series. Repeatable."),
    ] = None,
    json: JsonFile = None,
) -> int:
    """Show a data file as it is understood, and the line that names it in a case file.

    \b
    Examples:
      stochcheck inspect prices.csv
      stochcheck inspect output.xlsx --column "wind onshore" --set timezone=Europe/Berlin
    """
    from ..inputs.survey import survey, survey_network
    from ..inputs.toml_text import to_value, written
    from .output import STANDARD_OUTPUT, check_paths, json_path, show, write_json

    check_paths([json_path(json)], files)
    given: dict[str, Any] = {"file": files[0] if len(files) == 1 else files}
    given |= {} if column is None else {"column": column}
    given |= {key: to_value(text) for key, text in named("--set", keys, "KEY=VALUE").items()}
    is_network = len(files) == 1 and files[0].lower().endswith(".m")
    found = survey_network(files[0]) if is_network else survey(given)
    line = None if found.problem else written(found.keys)
    if json != STANDARD_OUTPUT:
        show(_parts(found))
        if line:
            lines = [line, *map(written, [] if "column" in given else found.other_series())]
            text = "\n".join(["", *[_ADVICE] * (not is_network), "For a case file:", *lines])
            say(_encodable(text.replace("\n{", "\nnetwork = {") if is_network else text))
    if json is not None:
        document = {key: value for key, value in asdict(found).items() if key != "keys"}
        write_json({"schema": 1, **document, "line": line}, json)
    if found.problem:
        raise InputError(f"{found.problem}\nTo try a key here, add --set KEY=VALUE.")
    return Exit.DONE


def _parts(found: "Survey") -> list["Table | str"]:
    from ..compare.report.terminal import MOST_ROWS
    from ..compare.results import Table

    names = ("column", "holds", "values", "missing", "first", "least", "mean", "most")
    rows = [astuple(column) for column in found.columns]
    parts: list[Table | str] = [
        Table(name="columns", title=title, columns=names, rows=rows[start : start + MOST_ROWS])
        for start in range(0, len(rows), MOST_ROWS)
        for title in ["More columns" if start else "Columns"]
    ]
    if found.times:
        parts += _times(found.times)
    elif found.columns and not found.problem:
        parts.append("No times: the rows are used in their order.")
    return [*parts, *found.notes]


def _times(span: "Span") -> list["Table | str"]:
    from ..compare.results import Table
    from ..inputs.cells import counted

    step = f", step {span.step}" if span.step else ""
    extent = (
        f"Times: {counted(span.values, 'value')} whose intervals start from {span.first} to "
        f"{span.last} ({span.clock}){step}."
    )
    if not span.gaps:
        return [f"{extent} No gaps."]
    title = f"{counted(span.gaps, 'gap')}, of {counted(span.missing_steps, 'step')} in all"
    title += "; the longest" if span.gaps > len(span.longest_gaps) else ""
    rows = [astuple(gap) for gap in span.longest_gaps]
    return [extent, Table(name="gaps", title=title, columns=("from", "steps"), rows=rows)]


def _encodable(line: str) -> str:
    """Write the letters that the terminal lacks as TOML's escapes, so that the line still works."""
    from ..inputs.toml_text import escaped

    encoding = sys.stdout.encoding or "ascii"
    return "".join(
        letter if letter.encode(encoding, "ignore") else escaped(letter) for letter in line
    )
