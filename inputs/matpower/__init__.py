"""Read a network from a MATPOWER `case`, by following the `statements` of its file."""
