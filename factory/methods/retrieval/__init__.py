"""The maths of the retrievals: from measurements to soil moisture, and from surface to roots."""
