"""Run this cell to set up the marking of the exercises. You need not read it."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any


def mark(answer: Any, judge: Callable[[Any], str | None], hint: str) -> None:
    """Print how an answer fares. `judge` returns what is wrong with it, or None if it is right."""
    try:
        if answer is None:
            raise NotImplementedError
        fault = judge(answer)
    except Exception as error:  # a slip in an answer must not stop the notebook
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, NotImplementedError):
            cause = cause.__context__
        if cause is not None:
            print("Not answered yet. Fill in the cell above, run it, and then run this one.")
            print(f"Hint: {hint}")
            return
        fault = f"Your answer could not be used. {type(error).__name__}: {error}"
    print("Correct." if fault is None else f"Not right yet. {fault}\nHint: {hint}")


def as_number(answer: Any) -> float:
    """Return the answer as a float, or say why it is not one."""
    if isinstance(answer, bool) or not isinstance(answer, Real) or not math.isfinite(answer):
        raise ValueError(f"a finite number is wanted, not {answer!r}.")
    return float(answer)


def compare(
    answer: Any, truth: float, slips: Iterable[tuple[float, str]] = (), rtol: float = 0.01
) -> str | None:
    """Judge a number. Each slip is a likely wrong answer, with what to say about it."""
    given = as_number(answer)
    for value, fault in [(truth, None), *slips]:
        if math.isclose(given, value, rel_tol=rtol):
            return fault
    return f"{given:g} is too {'high' if given > truth else 'low'}."


def objection(result: Any) -> str | None:
    """Judge a claim by what `stochcheck.check` found."""
    faults = [case for case in result.cases if case.verdict != "agree"]
    if not faults:
        return None
    case = min(faults, key=lambda case: case.verdict != "disagree")
    where = ", ".join(f"{name} = {value}" for name, value in case.parameters.items())
    return f"At {where}, the verdict is {case.verdict}. {case.reason}"
