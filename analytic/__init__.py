"""Closed forms, on NumPy and SciPy alone."""
