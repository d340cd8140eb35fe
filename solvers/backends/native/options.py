"""Give a solver its options, and name the one that it refuses."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ....core.errors import InputError, suggestion


def set_options(
    title: str,
    options: Mapping[str, Any],
    assign: Callable[[str, Any], None],
    known: Callable[[], Iterable[str]],
) -> None:
    """`assign` raises a LookupError for a name that is not `known`, and any other for a value."""
    for name, value in options.items():
        try:
            assign(name, value)
        except LookupError:
            hint = suggestion(name, list(known()))
            raise InputError(f"{title} has no option '{name}'. {hint}") from None
        except Exception:  # SCIP raises a plain Exception for a value out of range
            refusal = f"{title} does not take the value {value!r} for its option '{name}'"
            raise InputError(refusal) from None


def check(configured: Callable[[Mapping[str, Any]], Any], options: Mapping[str, Any]) -> None:
    """Try the options, and keep the solver, which cannot leave the child process."""
    configured(options)
