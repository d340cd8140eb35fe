"""From a Pyomo model to values and derivatives over many scenarios."""
