"""From what an instrument measures to soil moisture, and from the surface to the roots."""
