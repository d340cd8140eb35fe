"""Seeded studies whose right verdict is known, because the optimum is chosen before the model."""
