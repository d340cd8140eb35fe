"""From scenarios to an extensive form, to IPOPT, to a typed solution."""
