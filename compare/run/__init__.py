"""Choose cases, spread them over workers, and resume them."""
