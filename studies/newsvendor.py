"""The bundled study `newsvendor`."""

from collections.abc import Mapping
from typing import Any

from ..analytic import newsvendor as closed_form
from ..compare.study import Parameters, Study

_TEXTBOOK = {"cost": 10.0, "price": 25.0, "leftover_cost": 3.0, "low": 25.0, "high": 175.0}


def bundled() -> Study:
    """Return the newsvendor whose demand is uniform from `low` to `high`."""
    return Study(
        first_stage=["order"],
        cases={
            "textbook": _TEXTBOOK,
            "salvage": {**_TEXTBOOK, "leftover_cost": -4.0},
            "closed": {**_TEXTBOOK, "cost": 30.0},
        },
        ranges={"cost": (1.0, 40.0), "leftover_cost": (0.0, 10.0)},
        uncertainty=uncertainty,
        model=model,
        claim=claim,
        recourse=recourse,
    )


def uncertainty(p: Parameters) -> Any:
    from scipy import stats

    low, high = p["low"], p["high"]
    if not 0 <= low <= high:
        raise ValueError(f"low is {low}; it must be from 0 to high, {high}")
    return {"demand": stats.uniform(low, high - low)} if low < high else [(1.0, {"demand": low})]


def model(p: Parameters, scenario: Mapping[str, Any]) -> Any:
    from ..models.newsvendor import newsvendor

    return newsvendor(
        cost=p["cost"],
        price=p["price"],
        leftover_cost=p["leftover_cost"],
        demand=scenario["demand"],
    )


def claim(p: Parameters) -> dict[str, Any]:
    vendor = closed_form.Newsvendor(**p)
    return {
        "regime": vendor.regime,
        "first_stage": {"order": vendor.order},
        "objective": vendor.expected_profit(vendor.order),
    }


def recourse(
    p: Parameters, first_stage: Mapping[str, float], scenario: Mapping[str, Any]
) -> dict[str, Any]:
    sold, leftover = closed_form.recourse(first_stage["order"], scenario["demand"])
    return {"regime": "surplus" if leftover > 0 else "sold-out", "sold": sold, "leftover": leftover}
