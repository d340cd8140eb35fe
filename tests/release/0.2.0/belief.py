"""A trend that is false, and no claim."""

from shop import CASES, FIRST_STAGE, model, uncertainty  # noqa: F401

RANGES = {"price": (24, 26)}
TRENDS = [("objective", "falls", "price")]
