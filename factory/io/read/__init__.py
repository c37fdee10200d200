"""Readers know layouts; a sensor's declaration tells them the rest."""
