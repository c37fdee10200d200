"""What `retrieve` writes: a surface retrieval of one file, or the root zone."""
