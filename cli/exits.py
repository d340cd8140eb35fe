"""The exit codes."""

from enum import IntEnum


class Exit(IntEnum):
    """How the program ends. Scripts depend on these numbers."""

    DONE = 0
    DISAGREE = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERNAL = 4
    INTERRUPTED = 130
