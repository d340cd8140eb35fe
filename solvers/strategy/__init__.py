"""Retries, warm starts, multistart, and the diagnosis of a failure."""
