"""Put what a command found on the terminal and in files."""

import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from ..compare.report import formats, schema, terminal
from ..compare.report.files import require_writable, write_atomically
from ..compare.report.outline import Line, Part, point_table
from ..compare.result import Result, study_of
from ..core.errors import InputError
from .options import Output
from .streams import complain, diverted, say

#: As the FILE of --json, this means standard output.
STANDARD_OUTPUT = "-"
_NARROWEST = 60


def check_paths(paths: Iterable[Path | None], inputs: Sequence[str | Path] = ()) -> None:
    """Refuse, before any long work, what cannot be written or would overwrite another file."""
    seen = set()
    for path in filter(None, paths):
        if str(path) == STANDARD_OUTPUT:
            raise InputError("only --json can write to standard output; give a file's name.")
        require_writable(path, inputs)
        if path.resolve() in seen:
            raise InputError(f"{path} is named for two outputs; give each its own file.")
        seen.add(path.resolve())


def destinations(output: Output) -> list[Path | None]:
    """Return the files that the options name, with None for one that is not given."""
    for path in output.table or ():
        formats.extension(path, formats.TABLE_EXTENSIONS)
    if output.figure is not None:
        formats.extension(output.figure, formats.FIGURE_EXTENSIONS)
    return [json_path(output.json), output.html, output.figure, output.junit, *(output.table or ())]


def json_path(json: str | None) -> Path | None:
    """Return the file that --json names, if it names one."""
    return None if json is None or json == STANDARD_OUTPUT else Path(json)


def guarded(json: str | None) -> AbstractContextManager[None]:
    """Keep standard output free for JSON, if it is to go there, while users' code runs."""
    return diverted() if json == STANDARD_OUTPUT else nullcontext()


def write_json(document: Mapping[str, Any], destination: str) -> None:
    """Write plain values to the FILE of --json."""
    text = schema.to_json(document)
    if destination == STANDARD_OUTPUT:
        say(text.rstrip())
    else:
        write_atomically(destination, text)


def show(parts: Iterable[Part | str]) -> None:
    """Print tables and sentences."""
    say(terminal.render_parts(parts, width=_width(), colour=_in_colour()))


def publish(result: Result, output: Output) -> None:
    """Print a result and write its files."""
    if output.json != STANDARD_OUTPUT:
        say(_text(result, output))
    if output.json is not None:
        write_json(result.to_dict(), output.json)
    for path in output.table or ():
        write_atomically(path, formats.table_text(result, path.suffix.lower()))
    for file, suffix in ((output.junit, ".xml"), (output.html, ".html")):
        if file is not None:
            with guarded(output.json):
                write_atomically(file, formats.content(result, suffix, study_of(result)))
    if output.figure is not None:
        from ..compare.report.pictures import NoPictureError

        try:
            with guarded(output.json):
                result.save(output.figure)
        except NoPictureError as error:  # the exit code must still say how the command came out
            complain(f"{output.figure} was not written: {error}.")


def show_unfinished(result: Result, output: Output) -> None:
    """Print the points that a sweep finished before it was stopped, and how to go on."""
    parts: list[Part] = [] if output.quiet else [point_table(result)]
    parts.append(Line(result.reason or ""))
    if result.reproduce and not output.quiet:
        parts.append(Line(f"{result.reproduce} --resume", "next"))
    with guarded(output.json):
        show(parts)


def _text(result: Result, output: Output) -> str:
    if output.quiet:
        return terminal.render_line(result, colour=_in_colour())
    return terminal.render(result, verbose=output.verbose > 0, width=_width(), colour=_in_colour())


def _width() -> int:
    if not sys.stdout.isatty():
        return terminal.WIDTH
    return max(_NARROWEST, min(terminal.WIDTH, shutil.get_terminal_size().columns))


def _in_colour() -> bool:
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return sys.stdout.isatty() and not plain
