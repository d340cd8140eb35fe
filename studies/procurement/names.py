"""Pyomo's flat names, worked out without importing Pyomo."""

import re

_NEEDS_QUOTES = re.compile(
    r"""^\| | [()\[\],.'":\\] | ^(?: [-+]?[0-9]+(?:[eE][-+]?[0-9]+)? | -?inf | nan )$""", re.VERBOSE
)


def capacity_name(source: str) -> str:
    """Return the flat name of a source's capacity."""
    return f"capacity[{as_index(source)}]"


def storage_name(store: str) -> str:
    """Return the flat name of a store's energy capacity."""
    return f"storage[{as_index(store)}]"


def as_index(name: str) -> str:
    """Return a name as it stands between brackets, quoted where Pyomo quotes it."""
    quoted = repr(name)
    return quoted if _NEEDS_QUOTES.search(quoted[1:-1]) else quoted[1:-1]


def at_bus(component: str, bus: int | None) -> str:
    """Return the flat name of a component that has a bus as its index only in a network."""
    return component if bus is None else f"{component}[{bus}]"
