"""Worst cases, as ordinary studies on the points that matter. `verdict/worst_case` judges them.

- `support`: where the random values may lie.
- `adversary`: the worst points for a given first stage.
- `exchange`: bounds on the least worst loss, from ever more of those points.
- `check`: the case.
"""
