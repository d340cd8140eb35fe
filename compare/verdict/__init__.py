"""From evidence and a claim to a verdict. Nothing here solves, samples or searches.

Read it in this order:

- `comparison`: an enclosure of the optimum beside the claim, and what "within tolerance" means.
- `contest`: when one point is better than another, and when the two tie.
- `facts`: the other records that evidence hands over.
- `finding`: what one test concludes, and how the tests add up to a verdict.
- `values`, `objective`, `duals`, `conditions`, `existence` and `trend`: one rule for each thing
  that can be claimed.
- `equilibrium` and `worst_case`: the rules for games and for worst cases.

Evidence that costs solves is handed over as a function, which a rule calls only if it needs it.
In every inequality, an error stands on the side that leads to `inconclusive`.
"""
