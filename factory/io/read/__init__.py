"""Readers of input files. They know layouts; a sensor's declaration tells them the rest."""
