"""The files that a validation leaves."""
