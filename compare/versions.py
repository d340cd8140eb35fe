"""The releases that a result was made with."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata

_PACKAGES = ("stochcheck", "pyomo", "casadi", "numpy", "scipy", "highspy", "pyscipopt")


def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages behind the numbers, importing none."""
    return dict(_look_up())


@cache
def _look_up() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {**versions, "python": platform.python_version()}
