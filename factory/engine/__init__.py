"""The compiler, the steps that it arranges, and what runs them."""
