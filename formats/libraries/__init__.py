"""Models of other libraries, as Pyomo's. A library is imported only once a study has used it."""

from importlib import import_module
from typing import Any

#: Each library's class of models, with the module here that converts it.
_KINDS = {
    ("cvxpy", "Problem"): ".from_cvxpy",
    ("linopy", "Model"): ".from_linopy",
    ("pulp", "LpProblem"): ".from_pulp",
}


def as_pyomo(model: Any) -> Any:
    """Return the Pyomo model of a CVXPY, linopy or PuLP one, and anything else as it is."""
    for kind in type(model).__mro__:
        if module := _KINDS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return import_module(module, __package__).converted(model)
    return model
