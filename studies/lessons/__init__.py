"""The lessons, and what turns their sources into notebooks."""
