"""Using a finished record: opening, cutting, drawing and browsing it, and methods on xarray.

The package is not called `view`, since importing it would then hide the function `factory.view`.
"""
