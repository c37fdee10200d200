"""The work of each command, apart from parsing and printing. The Python API shares it."""
