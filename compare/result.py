"""A command's record, with the ways to show and save it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .results import Record


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """The outcome of one command."""

    # Some reports are slow to load, so each is imported on use.

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` writes, as plain values."""
        from .report.schema import to_dict

        return to_dict(self)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Result":
        """Return the result that `to_dict` or `--json` wrote, in this or any earlier release."""
        from .report.schema import from_dict

        return from_dict(Result, document)

    def to_frame(self) -> Any:
        """Return the gap table as a pandas DataFrame, with one row per case and quantity."""
        from .report.formats import to_frame

        return to_frame(self)

    def save(self, path: str | Path) -> None:
        """Write JSON (.json), a page (.html) or the gap table (.csv, .md, .tex)."""
        from .report.formats import save

        save(self, Path(path))

    def __str__(self) -> str:
        from .report.terminal import render

        return render(self)

    def _repr_html_(self) -> str:
        from .report.page import fragment

        return fragment(self)
