"""The lineage of one value, for a person to read."""
