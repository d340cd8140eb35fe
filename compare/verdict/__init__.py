"""The verdict on one case."""
