"""Show an exception in a user's code at the user's own line."""

import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..core.deadline import OutOfTimeError
from ..core.errors import InputError
from ..core.scenarios import describe
from .hints import without_comparison

_NOT_THE_USERS = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[1]),
)
_COMPARED = "Cannot convert non-constant Pyomo"
_CONVERTED = "Implicit conversion of Pyomo"


@contextmanager
def blame(what: str, scenario: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Turn an exception, or an exit, into an InputError that says `what` was running and where."""
    try:
        yield
    except (InputError, MemoryError, OutOfTimeError):
        raise
    except (Exception, SystemExit) as error:
        during = f"{what}, in the scenario {describe(scenario)}" if scenario else what
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if f.lineno and _is_the_users(f.filename)]
        cause = f"{type(error).__name__}: {error}"
        if not theirs:
            # A bundled study refuses its parameters with a plain ValueError.
            raise InputError(
                str(error) if type(error) is ValueError else f"{during}: {cause}"
            ) from error
        place = theirs[-1]
        line = f"\n    {place.line}" if place.line else ""
        if _COMPARED in cause and place.line:
            cause = "Python cannot compare variables, which have no value until they are solved for"
            line += f"\n{without_comparison(place.line)}"
        elif _CONVERTED in cause and "fabs(" in (place.line or ""):
            cause = "fabs takes numbers only. Write abs, which takes variables too"
        raise InputError(
            f"{place.filename}, line {place.lineno}, in {during}: {cause}{line}"
        ) from error


def _is_the_users(filename: str) -> bool:
    if filename.endswith((".pyx", ".pxi")) or filename.startswith("<frozen"):
        return False
    return not any(Path(filename).is_relative_to(root) for root in _NOT_THE_USERS)
