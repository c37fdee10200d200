"""Conformance: files and intermediate data are read back and judged by code of its own."""
