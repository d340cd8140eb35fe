"""One side alone: the model for `solve`, and the claim for `plan`."""
