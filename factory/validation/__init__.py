"""Comparing records with stations and models, by a declared protocol."""
