"""Measurements of speed. They are run by `make bench` and `make bench-scale`, never by CI."""
