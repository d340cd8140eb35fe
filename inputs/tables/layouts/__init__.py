"""Recognisers, each of which turns one way of laying out a table into tidy rows."""
