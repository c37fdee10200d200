"""Sealing, proving and comparing versions of a record."""
