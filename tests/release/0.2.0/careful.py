"""The shop, averse to risk in either way."""

from rival import FIRST_STAGE, model, uncertainty  # noqa: F401

SHOP = {"cost": 9.0, "price": 25.0, "wrapped": False}
CASES = {"tail": SHOP | {"measure": "cvar"}, "spread": SHOP | {"measure": "variance"}}


def risk(p):
    return {"cvar": 0.75, "weight": 0.5} if p["measure"] == "cvar" else {"variance": 1e-5}
