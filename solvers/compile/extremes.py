"""The least and the greatest of several values, for use in a model or a formula."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np


def minimum(*values: Any) -> Any:
    """Return the least of two or more Pyomo expressions. On numbers and arrays it is NumPy's."""
    return _extreme("minimum", values)


def maximum(*values: Any) -> Any:
    """Return the greatest of two or more Pyomo expressions. On numbers and arrays it is NumPy's."""
    return _extreme("maximum", values)


def _extreme(name: str, values: Sequence[Any]) -> Any:
    if len(values) < 2:
        raise TypeError(f"{name} takes two or more arguments; spread a list as {name}(*values)")
    symbolic = [value for value in values if hasattr(value, "is_potentially_variable")]
    for value in values:
        if getattr(value, "is_indexed", bool)():
            raise TypeError(f"'{value.name}' is indexed; give {name} its members one by one")
    if not symbolic:
        return reduce(getattr(np, name), values)
    if any(np.ndim(value) for value in values if isinstance(value, np.ndarray | list | tuple)):
        raise TypeError(f"{name} cannot mix a Pyomo expression with an array")
    from . import internals

    kinds = {
        "minimum": (internals.NPV_MinExpression, internals.MinExpression),
        "maximum": (internals.NPV_MaxExpression, internals.MaxExpression),
    }
    plain = (v.item() if isinstance(v, np.generic | np.ndarray) else v for v in values)
    return kinds[name][any(value.is_potentially_variable() for value in symbolic)](tuple(plain))
