"""A derivation as text, mathematics, Python and a picture. None of it needs SymPy."""
