"""Turns what the solvers find into enclosures and witnesses. It concludes nothing."""
