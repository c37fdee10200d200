"""The reference: the whole chain once more, one pixel at a time, slow and plain.

It goes from a recipe and the input files to the products with netCDF4, cftime, NumPy and SciPy. Of
the rest of smfactory it uses the recipe's fields alone, not even their properties, so that no
fault can be in both. Like the files, it holds soil moisture in float32 between steps.
"""
