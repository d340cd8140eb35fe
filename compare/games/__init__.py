"""Games, as ordinary studies of their players. `verdict/equilibrium` judges what is found here.

- `game`: who chooses what, and the ordinary study of some players, with the others' moves given.
- `conditions`: followers' optimality conditions, which stand in their leader's study.
- `replies` and `newton`: equilibria of those who move at once, as zeros of one continuous map.
- `scan`: a leader's best move, where its followers must be solved for each.
- `equilibria`: which of these a game needs; `claimed`: the evidence on a claim; `check`: the case.
"""
