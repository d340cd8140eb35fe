"""Tables as CSV, Markdown and LaTeX. In each, text stays text and numbers stay numbers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from ..results import Table
from .printable import printable
from .schema import plain
from .words import is_number, shown

_FORMULA_STARTS = ("=", "+", "-", "@")
_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|~$]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX_MARKS = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: "{" + mark + "}" for mark in "[]*"},  # or they would be arguments of the row before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV with every digit. Text that a spreadsheet would run gets a leading apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to see UTF-8


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, float):  # the usual case, of which there may be millions
        return float(cell) if math.isfinite(cell) else None
    value = plain(cell)
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def numeric_columns(table: Table) -> list[bool]:
    """Say of each column whether it holds numbers, which are set flush right."""
    return [any(is_number(row[k]) for row in table.rows) for k in range(len(table.columns))]


def to_markdown(table: Table) -> str:
    """Return a table in the Markdown of GitHub and Jupyter."""
    header, *body = ([_markdown_cell(cell) for cell in row] for row in (table.columns, *table.rows))
    rule = ["---:" if numeric else "---" for numeric in numeric_columns(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def _markdown_cell(cell: Any) -> str:
    return _MARKDOWN_MARKS.sub(r"\\\g<0>", shown(cell)).translate(_ENTITIES)


def to_latex(table: Table) -> str:
    """Return a `tabular` that needs no package."""
    header, *body = (
        " & ".join(map(_latex_cell, row)) + r" \\" for row in (table.columns, *table.rows)
    )
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _latex_cell(cell: Any) -> str:
    text = shown(cell)
    if not is_number(cell):
        return latex_text(text)
    digits, _, exponent = text.partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def latex_text(text: str) -> str:
    """Return text so that LaTeX sets it as it is."""
    return "".join(f"$\\{greek_name(c)}$" if c in GREEK else _LATEX_MARKS.get(c, c) for c in text)


def greek_name(letter: str) -> str:
    """Return LaTeX's name for a Greek letter."""
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.title() if letter.isupper() else name
