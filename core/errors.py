"""The error for bad input, and help in wording it."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 12


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message names the place and cause."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `known` to `name`, or else lists them."""
    choices = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if not choices:
        return "There are none."
    listed = ", ".join(choices[:_MOST_LISTED])
    return f"Choose from: {listed}{', ...' if len(choices) > _MOST_LISTED else '.'}"
