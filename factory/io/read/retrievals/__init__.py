"""Retrievals that run on one file, and add their results to its variables."""
