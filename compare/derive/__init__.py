"""Derive a model's solution as formulas, regime by regime. docs/derive.md gives the method."""
