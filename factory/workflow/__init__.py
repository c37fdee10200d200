"""What each command does, apart from parsing and printing. The Python API shares it."""
