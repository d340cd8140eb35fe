"""Judge a point on the user's own model, knowing nothing of solvers or scaling."""
