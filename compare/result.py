"""A command's record, with the ways to show and save it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .results import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .study import Study

_STUDY = "_study"


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """The outcome of one command."""

    # Some reports are slow to load, so each is imported on use.

    def __getstate__(self) -> dict[str, Any]:
        # A study holds users' functions, which need not pickle.
        return {name: value for name, value in vars(self).items() if name != _STUDY}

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

    def to_text(self, verbose: bool = False) -> str:
        """Return what the terminal shows: by default the short form, or as with `-v`."""
        from .report.terminal import render

        return render(self, verbose=verbose)

    @property
    def frames(self) -> Any:
        """What `--frames` writes, as a DataFrame. None unless it was asked for and solved."""
        from .report.frames import frames_table

        return frames_table(self)

    def figure(self) -> "Figure":
        """Return the main picture, as a Matplotlib figure that pyplot does not manage."""
        from .report.pictures import main_figure

        return main_figure(self, study_of(self))

    def save(self, path: str | Path) -> None:
        """Write a file in the format that its extension names.

        That is JSON (.json), a page (.html), JUnit (.xml), the gap table (.csv, .md, .tex) or the
        main picture (.png, .svg, .pdf).
        """
        from .report.formats import save

        save(self, Path(path), study_of(self))

    def __str__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        from .report.page import fragment

        return fragment(self)


def with_study(result: Result, study: "Study") -> Result:
    """Let a result remember its study, so that pictures can evaluate it between the cases."""
    object.__setattr__(result, _STUDY, study)
    return result


def study_of(result: Result) -> "Study | None":
    """Return the study of a result that was made in this process."""
    return vars(result).get(_STUDY)
