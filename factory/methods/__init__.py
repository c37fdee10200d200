"""Pure array maths: no files, no configuration."""
