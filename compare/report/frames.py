"""The frames of a result, as CSV or as a DataFrame."""

from itertools import repeat
from typing import Any

from ..frames import Framed
from ..results import Record
from .tables import to_csv

_ALWAYS = ("frame", "probability")


def frames_csv(result: Record) -> str:
    """Return a row for each scenario of each case: its random values, then its second stage."""
    names = _names(result)
    rows = (
        row
        for case in _framed(result)
        for row in zip(repeat(case.name), *(case.frames.get(n, repeat(None)) for n in names))
    )
    return to_csv(["case", *names], rows)


def frames_table(result: Record) -> Any:
    """Return the same rows and columns in pandas; or None if no case has any."""
    if not _framed(result):
        return None
    import pandas as pd

    parts = [pd.DataFrame({"case": case.name, **case.frames}) for case in _framed(result)]
    return pd.concat(parts, ignore_index=True)[["case", *_names(result)]]


def _framed(result: Record) -> list[Framed]:
    return [case for case in result.cases if isinstance(case, Framed)]


def _names(result: Record) -> list[str]:
    return list({name: None for case in _framed(result) for name in case.frames} or _ALWAYS)
