"""Searches for the proofs that the kernel replays. A mistake here costs a proof, and no more."""
