"""Runs one check: gathers evidence, asks for the verdict, and refines the sample."""
