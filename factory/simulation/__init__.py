"""Simulated inputs: one hidden truth, written as each sensor's real files."""
