"""The shapes that a study's ranges, trends, chances, risk and stages must have."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

DIRECTIONS = {"rises": 1, "falls": -1}
LOGARITHMIC = "log"
_RISKS = ({"cvar"}, {"cvar", "weight"}, {"variance"}, {"worst_case"})
PLAYERS_FORM = '[{"maker": ["wholesale"]}, {"retailer": ["order"]}]'


def is_names(given: Any) -> bool:
    """Whether it is a list of texts."""
    return _is_list(given) and all(isinstance(name, str) for name in given)


def is_range(given: Any) -> bool:
    """Whether it is (low, high), or (low, high, "log") with both above 0."""
    return (
        _is_list(given)
        and len(given) >= 2
        and all(isinstance(limit, Real) for limit in given[:2])
        and -math.inf < given[0] < given[1] < math.inf
        and (len(given) == 2 or (list(given[2:]) == [LOGARITHMIC] and given[0] > 0))
    )


def is_choice(given: Any) -> bool:
    """Whether it is a list of texts or truth values."""
    kinds = str | bool | np.bool_
    return _is_list(given) and len(given) > 0 and all(isinstance(one, kinds) for one in given)


def is_trends(given: Any) -> bool:
    """Whether it is a list of (quantity, "rises" or "falls", parameter)."""
    return _is_list(given) and all(
        is_names(trend) and len(trend) == 3 and trend[1] in DIRECTIONS for trend in given
    )


def is_chance(given: Any) -> bool:
    """Whether it maps names to numbers."""
    return isinstance(given, Mapping) and all(
        isinstance(name, str) and isinstance(value, Real) for name, value in given.items()
    )


def is_risk(given: Any) -> bool:
    """Whether it gives CVaR or variance their numbers, or asks for the worst case."""
    return is_chance(given) and (not given or set(given) in _RISKS)


def is_players(given: Any) -> bool:
    """Whether it is a list of moves, each of which maps some names to lists of names."""
    return _is_list(given) and all(
        isinstance(move, Mapping)
        and len(move) > 0
        and all(isinstance(name, str) and is_names(own) and own for name, own in move.items())
        for move in given
    )


def is_stages(given: Any) -> bool:
    """Whether it is a list of {"sees": names, "decides": names}."""
    return _is_list(given) and all(
        isinstance(stage, Mapping)
        and stage.keys() <= {"sees", "decides"}
        and all(map(is_names, stage.values()))
        for stage in given
    )


#: For each function of these, the test of what it returns, and an example.
RETURNS = {
    "chance": (is_chance, '{"cover": 0.95}'),
    "risk": (is_risk, '{"cvar": 0.9, "weight": 0.5}, {"variance": 0.01} or {"worst_case": True}'),
    "stages": (is_stages, '[{"sees": ["demand1"], "decides": ["order2"]}, {"sees": ["demand2"]}]'),
}


def _is_list(given: Any) -> bool:
    return isinstance(given, Sequence) and not isinstance(given, str | bytes)
