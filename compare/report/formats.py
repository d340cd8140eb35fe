"""A result as a file, in the format that its extension names, or as a DataFrame."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..results import Record
from ..study import Study
from .files import require_writable, write_atomically
from .gaps import NUMBER_COLUMNS, gap_table, select, without_empty_columns
from .outline import solver_table
from .schema import plain, to_dict, to_json
from .tables import to_csv, to_latex, to_markdown

TABLE_EXTENSIONS = (".csv", ".md", ".tex")
FIGURE_EXTENSIONS = (".png", ".svg", ".pdf")


def extension(path: Path, allowed: Iterable[str]) -> str:
    """Return the extension of `path`, which must be one of `allowed`."""
    if path.suffix.lower() not in allowed:
        raise InputError(f"{path} must end in one of {', '.join(allowed)}, which names its format.")
    return path.suffix.lower()


def save(result: Record, path: Path, study: Study | None = None) -> None:
    """Write a result as JSON, a page, JUnit XML, its gap table or its main picture."""
    own = [".py"] * (result.command == "derive")
    suffix = extension(
        path, (".json", ".html", ".xml", *TABLE_EXTENSIONS, *FIGURE_EXTENSIONS, *own)
    )
    require_writable(path, result.inputs)
    if own and suffix in (".py", ".tex"):
        from .derived.documents import latex
        from .derived.python import study_file

        text = latex(result.cases[0]) if suffix == ".tex" else study_file(result, study, path)
        write_atomically(path, text)
    else:
        write_atomically(path, content(result, suffix, study))


def content(result: Record, suffix: str, study: Study | None = None) -> str | bytes:
    """Return what a file with this extension holds."""
    if suffix == ".json":
        return to_json(to_dict(result))
    if suffix == ".html":
        from .page import page

        return page(result, study)
    if suffix == ".xml":
        from .junit import to_junit

        return to_junit(result)
    if suffix in FIGURE_EXTENSIONS:
        from .pictures import main_picture

        return main_picture(result, study, suffix.removeprefix("."))
    return table_text(result, suffix)


def to_frame(result: Record) -> Any:
    """Return the gap table as a DataFrame, in which an unknown number is NaN."""
    import pandas as pd

    table = gap_table(result)
    frame = pd.DataFrame([list(map(plain, row)) for row in table.rows], columns=table.columns)
    if result.command == "derive":
        return frame
    return frame.astype({name: float for name in NUMBER_COLUMNS if name in table.columns})


def table_text(result: Record, suffix: str) -> str:
    """Return the gap table as CSV, Markdown or LaTeX; or of `cross`, its table of solvers."""
    table = solver_table(result.cases) if result.command == "cross" else gap_table(result)
    if suffix == ".csv":
        return to_csv(table.columns, table.rows)
    # These two are for print, where width is short.
    table = without_empty_columns(table)
    table = select(table, [name for name in table.columns if name not in ("kind", "scale")])
    table = replace(table, columns=tuple(name.replace("_", " ") for name in table.columns))
    return to_markdown(table) if suffix == ".md" else to_latex(table)
