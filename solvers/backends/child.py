"""Call a solver in a child process, so that a crash in compiled code ends only the child."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from ...core.deadline import OutOfTimeError
from ...core.errors import InputError
from ...core.processes import apart
from ...core.processes.pool import Died
from .interface import SolverFaultError

Value = TypeVar("Value")


def call(name: str, function: Callable[..., Value], *arguments: Any, loud: bool = False) -> Value:
    """Return the function's value, for the solver `name`. Only if `loud` may it print."""
    outcome = apart.call(_run, name, function, arguments, loud)
    if isinstance(outcome, Died):
        how = f"signal {-outcome.code}" if outcome.code < 0 else f"exit code {outcome.code}"
        raise SolverFaultError(f"{name} crashed ({how})")
    return outcome  # type: ignore[no-any-return]


def _run(name: str, function: Callable[..., Any], arguments: Any, loud: bool) -> Any:
    terminal, nowhere = _outlets()
    for stream in (1, 2):
        os.dup2(terminal if loud else nowhere, stream)
    try:
        return function(*arguments)
    except (InputError, OutOfTimeError):
        raise
    except Exception as error:
        cause = str(error) or repr(error)
        if isinstance(error, ImportError):  # as when a wheel does not suit this machine
            cause += ". Install it with: pip install highspy pyscipopt"
        raise SolverFaultError(f"{name} failed: {cause}") from None


@cache
def _outlets() -> tuple[int, int]:
    nowhere = os.open(os.devnull, os.O_WRONLY)  # first, to stand in for a closed standard error
    return os.dup(2), nowhere
