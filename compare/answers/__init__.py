"""A solver's answer as the claim: a whole point, with the noise of the solver's tolerances."""
