"""Expectations of functions that are smooth between breaks, by Gauss rules on the pieces."""
