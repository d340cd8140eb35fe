"""Presolve, units and start points."""
