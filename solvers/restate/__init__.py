"""Exact restatements of a program, in a form that solvers can take."""
