"""Join `series`: `clocks` and `years` refuse what is in doubt, and `pairing` matches the rows."""
