"""The steps that the compiler arranges."""
