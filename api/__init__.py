"""Check a closed-form solution of an optimization model against a solver.

The names in `__all__` are the public interface; docs/api.md describes them.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
    from .compare.evidence.certificates.verification import verify as verify

__version__ = "0.2.0"

__all__ = [  # noqa: F405
    "Case",
    "Condition",
    "InputError",
    "Moments",
    "Result",
    "Scenarios",
    "Status",
    "Study",
    "Table",
    "Verdict",
    "assert_agrees",
    "check",
    "derive",
    "extensive_form",
    "hunt",
    "load",
    "maximum",
    "minimum",
    "plan",
    "solve",
    "sweep",
    "value",
    "verify",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts before NumPy does.
    if name not in __all__:
        raise AttributeError(f"module 'stochcheck' has no attribute '{name}'")
    if name == "verify":  # which must work where no solver or modelling library is installed
        from .compare.evidence.certificates.verification import verify

        return verify
    from . import _public

    return getattr(_public, name)


def __dir__() -> list[str]:
    return __all__
