"""The retrievals, from a file's variables to their own. Their maths is in `methods.retrieval`."""
