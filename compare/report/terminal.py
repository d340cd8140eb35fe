"""Results and tables as text for a terminal."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod, RenderableType
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from ...inputs.cells import counted
from ..results import Cell, Record, Table, Verdict
from ..settings import Basis
from . import brief
from .advice import next_command
from .derived import documents
from .outline import Line, Part, Section, cut, meaning, overview, point_table, sections
from .printable import printable
from .tables import numeric_columns
from .words import shown

WIDTH = 100
MOST_ROWS = 24
_MOST_BRIEF_ROWS = 12
_COMMANDS = {"command": "Reproduce", "next": "Run next"}
_INDENT = 2
_GUTTER = 2
_NARROWEST_TEXT = 14
_COLOURS = {Verdict.AGREE: "green", Verdict.INCONCLUSIVE: "yellow", Verdict.DISAGREE: "red"}
# ASCII, so that the rule under a header survives any encoding.
_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def render(
    result: Record, *, verbose: bool = False, width: int = WIDTH, colour: bool = False
) -> str:
    """Return a result for a terminal. The verdict comes last, where the eye lands."""
    console = _console(width, colour)
    reason = result.reason or ""
    if result.command == "derive":
        for indent, text, style in documents.lines(result.cases[0], verbose):
            console.print(Padding(Text(printable(text), style), (0, 0, 0, indent), expand=False))
        console.print(_verdict(result, reason))
        return _trimmed(console)
    if result.basis is Basis.LOCAL:
        console.print(Text(f"This verdict is {meaning(result.basis)}", style="yellow"))
        console.line()
    if verbose or result.verdict is None:
        _print_in_full(console, result)
        if command := next_command(result):
            _print_parts(console, [Line(command, "next")], indent=0)
    else:
        if first := brief.lead(result):
            _print_section(console, first)
        _print_parts(console, brief.body(result), indent=0, most_rows=_MOST_BRIEF_ROWS)
        console.line()
        reason = brief.closing(result, first)
    console.print(_verdict(result, reason))
    return _trimmed(console)


def render_line(result: Record, *, colour: bool = False) -> str:
    """Return the verdict, or how a command without one came out, on one line however long."""
    console = _console(WIDTH, colour)
    said = (
        result.reason or ""
        if result.verdict or result.command == "derive"
        else brief.outcome(result)
    )
    console.print(_verdict(result, said), soft_wrap=True)
    return _trimmed(console)


def render_parts(parts: Iterable[Part | str], *, width: int = WIDTH, colour: bool = False) -> str:
    """Return tables and sentences for a terminal, for a command that has no `Result`."""
    console = _console(width, colour)
    _print_parts(console, [Line(part) if isinstance(part, str) else part for part in parts], 0)
    return _trimmed(console)


def _print_in_full(console: Console, result: Record) -> None:
    if result.command == "sweep":
        _print_parts(console, [point_table(result)], indent=0)
        console.line()
    for section in sections(result):
        _print_section(console, section)
    for table in overview(result):
        _print_parts(console, [table], indent=0)
        console.line()


def _print_section(console: Console, section: Section) -> None:
    heading = Text(printable(section.title), style="bold")
    verdict: list[str | Text] = [": ", _cell(section.verdict)] if section.verdict else []
    console.print(Text.assemble(heading, *verdict))
    _print_parts(console, section.parts, indent=_INDENT)
    console.line()


def _verdict(result: Record, reason: str) -> Text:
    if result.verdict is None:
        return Text(printable(reason))
    said = printable(f"{reason} Basis: {result.basis}.".lstrip() if result.basis else reason)
    return Text.assemble(("Verdict: ", "bold"), _cell(result.verdict), ". ", said)


def _console(width: int, colour: bool) -> Console:
    return Console(
        file=io.StringIO(),
        width=width,
        height=25,  # without it, Rich ignores the width where TERM is dumb
        color_system="standard" if colour else None,
        force_terminal=colour,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
    )


def _trimmed(console: Console) -> str:
    stream = cast(io.StringIO, console.file)
    return "\n".join(line.rstrip() for line in stream.getvalue().split("\n")).strip("\n")


def _cell(cell: Cell) -> Text:
    return Text(shown(cell), style=f"bold {_COLOURS[cell]}" if isinstance(cell, Verdict) else "")


def _print_parts(
    console: Console, parts: Sequence[Part], indent: int, most_rows: int = MOST_ROWS
) -> None:
    for place, part in enumerate(parts):
        if place and (isinstance(part, Table) or isinstance(parts[place - 1], Table)):
            console.line()
        if isinstance(part, Line) and part.style in _COMMANDS:
            # On one line, however long, so that it can be copied.
            line = f"{' ' * indent}{_COMMANDS[part.style]}: {printable(part.text)}"
            console.print(Text(line), soft_wrap=True)
            continue
        for piece in _pieces(part, console.width - indent, most_rows):
            console.print(Padding(piece, (0, 0, 0, indent), expand=False))


def _pieces(part: Part, width: int, most_rows: int) -> Iterator[RenderableType]:
    if isinstance(part, Line):
        yield Text(printable(part.text), style="dim" if part.style == "quiet" else "")
        return
    if part.title:
        yield Text(printable(part.title), style="italic")
    rows = cut(part.rows, most_rows)
    yield from _grids(part, rows, width)
    if len(rows) < len(part.rows):
        more = counted(len(part.rows) - len(rows), "more row")
        yield Text(f"... and {more}; --json holds everything.", style="dim")


def _grids(table: Table, rows: Sequence[Sequence[Cell]], width: int) -> Iterator[RenderableType]:
    """Yield the table, in several parts if it is too wide: text may fold, but numbers never."""
    numeric = numeric_columns(table)
    cells = [[_cell(cell) for cell in row] for row in rows]
    headers, least, wanted = list(map(_cell, table.columns)), [], []
    for k, name in enumerate(table.columns):
        longest = max((row[k].cell_len for row in cells), default=0)
        wanted.append(max(longest, headers[k].cell_len))
        word = max(map(cell_len, printable(name).split()), default=0)
        word = min(word, _NARROWEST_TEXT)
        least.append(max(word, longest if numeric[k] else min(longest, _NARROWEST_TEXT)))
    for place, group in enumerate(_column_groups(least, width)):
        room = width - _GUTTER * (len(group) - 1)
        widths = _fitted([wanted[k] for k in group], [least[k] for k in group], room)
        grid = Grid(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for k, size in zip(group, widths, strict=True):
            justify: JustifyMethod = "right" if numeric[k] else "left"
            grid.add_column(headers[k], justify=justify, width=size, overflow="fold")
        for row in cells:
            grid.add_row(*(row[k] for k in group))
        if place:
            yield Text()
        yield grid


def _column_groups(least: Sequence[int], width: int) -> list[list[int]]:
    """Share the columns out among tables that fit, each beginning with the first column."""
    groups = [[0]] if least else []
    for column in range(1, len(least)):
        used = sum(least[k] + _GUTTER for k in groups[-1])
        if used + least[column] > width and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _fitted(wanted: Sequence[int], least: Sequence[int], room: int) -> list[int]:
    """Narrow the columns that have most to spare until all fit."""
    widths = [min(size, room) for size in wanted]
    for _ in range(sum(widths) - room):
        widths[max(range(len(widths)), key=lambda k: widths[k] - least[k])] -= 1
    return widths
