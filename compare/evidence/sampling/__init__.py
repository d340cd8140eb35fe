"""Samples, the bounds on their error, and the rare points that they miss."""
