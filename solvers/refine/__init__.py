"""From where a solver stops to the exact optimum, by Newton's method."""
