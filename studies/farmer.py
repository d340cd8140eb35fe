"""The bundled study `farmer`, with the data of Birge and Louveaux."""

from collections.abc import Mapping
from typing import Any

from ..analytic.farmer import Crop, Farmer
from ..compare.study import Parameters, Study

_FEED = ("wheat", "corn")
_CROPS = (*_FEED, "beets")
_TEXTBOOK = {
    "yields": "three",
    "spread": 0.2,
    "land": 500.0,
    "wheat_yield": 2.5,
    "wheat_cost": 150.0,
    "wheat_price": 170.0,
    "wheat_purchase_price": 238.0,
    "wheat_feed": 200.0,
    "corn_yield": 3.0,
    "corn_cost": 230.0,
    "corn_price": 150.0,
    "corn_purchase_price": 210.0,
    "corn_feed": 240.0,
    "beets_yield": 20.0,
    "beets_cost": 260.0,
    "beets_price": 36.0,
    "beets_excess_price": 10.0,
    "beets_quota": 6000.0,
}


def bundled() -> Study:
    """Return the farmer with three scenarios, and with independent uniform yields."""
    return Study(
        first_stage=["acres"],
        cases={"textbook": _TEXTBOOK, "uniform": {**_TEXTBOOK, "yields": "uniform"}},
        ranges={
            "land": (100.0, 1000.0),
            "spread": (0.05, 0.5),
            "wheat_cost": (100.0, 600.0),
            "corn_cost": (150.0, 650.0),
        },
        uncertainty=uncertainty,
        model=model,
        claim=claim,
        recourse=recourse,
    )


def uncertainty(p: Parameters) -> Any:
    spread = p["spread"]
    if p["yields"] not in ("three", "uniform"):
        raise ValueError(f"yields is {p['yields']!r}; it must be 'three' or 'uniform'")
    if not 0 <= spread <= 1:
        raise ValueError(f"spread is {spread}; it must be from 0 to 1")
    means = _by_crop(p, "yield")
    if p["yields"] == "three" or spread == 0:
        factors = (1 - spread, 1, 1 + spread)
        return [(1 / 3, {crop: f * mean for crop, mean in means.items()}) for f in factors]
    from scipy import stats

    return {crop: stats.uniform((1 - spread) * y, 2 * spread * y) for crop, y in means.items()}


def model(p: Parameters, scenario: Mapping[str, Any]) -> Any:
    from ..models.farmer import farmer

    return farmer(
        land=p["land"],
        planting_cost=_by_crop(p, "cost"),
        selling_price=_by_crop(p, "price"),
        feed=_by_crop(p, "feed"),
        purchase_price=_by_crop(p, "purchase_price"),
        quota=_by_crop(p, "quota"),
        excess_price=_by_crop(p, "excess_price"),
        yields=scenario,
    )


def claim(p: Parameters) -> dict[str, Any]:
    best = _closed_form(p).optimum()
    return {
        "regime": best.regime,
        "first_stage": {f"acres[{crop}]": acres for crop, acres in best.acres.items()},
        "objective": best.profit,
    }


def recourse(
    p: Parameters, first_stage: Mapping[str, float], scenario: Mapping[str, Any]
) -> dict[str, Any]:
    acres = {crop: first_stage[f"acres[{crop}]"] for crop in _CROPS}
    trades = _closed_form(p).recourse(acres, scenario)
    return {
        **{f"sold[{crop}]": trades[crop].sold for crop in _CROPS},
        **{f"bought[{crop}]": trades[crop].bought for crop in _FEED},
        "excess[beets]": trades["beets"].sold_over_quota,
    }


def _by_crop(p: Parameters, quantity: str) -> dict[str, float]:
    return {crop: p[f"{crop}_{quantity}"] for crop in _CROPS if f"{crop}_{quantity}" in p}


def _closed_form(p: Parameters) -> Farmer:
    def crop(name: str) -> Crop:
        feed = name in _FEED
        terms = ("feed", "purchase_price", "price") if feed else ("quota", "price", "excess_price")
        threshold, below, above = (p[f"{name}_{term}"] for term in terms)
        return Crop(p[f"{name}_yield"], p[f"{name}_cost"], threshold, below, above, feed)

    return Farmer(p["land"], p["spread"], p["yields"], {name: crop(name) for name in _CROPS})
