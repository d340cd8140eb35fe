"""Studies: each pairs a model with its claim."""
