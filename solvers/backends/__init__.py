"""The solvers that propose points."""
