"""Check a closed-form solution of a two-stage stochastic program against a solver."""

__version__ = "0.1.0"
