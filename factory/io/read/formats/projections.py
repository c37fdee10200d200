"""Latitudes and longitudes for a projected grid that has none."""

from collections import ChainMap

import numpy as np

from factory.io.read import units
from factory.io.read.formats.variables import (
    MAX_LOCATIONS,
    FormatError,
    StoredVariable,
    Variables,
    by_name,
    held,
)


def with_positions(variables: Variables, crs: str | None) -> Variables:
    """The variables, with lat and lon if there are x and y axes and a CF grid mapping or `crs`."""
    x, y = _axis(variables, "x"), _axis(variables, "y")
    described = (variable.attributes for variable in variables.values())
    mapping = next((a for a in described if "grid_mapping_name" in a or "crs_wkt" in a), None)
    if x is None or y is None or not (crs or mapping):
        return variables
    if np.prod([*x.sizes.values(), *y.sizes.values()], dtype=float) > MAX_LOCATIONS:
        raise FormatError(f"it declares more than {MAX_LOCATIONS:,} locations.")
    import pyproj  # slow to import, and few files need it

    try:
        system = pyproj.CRS.from_user_input(crs) if crs else pyproj.CRS.from_cf(dict(mapping or {}))
        axes = [np.asarray(axis.read(...), float) for axis in (x, y)]
        if system.is_projected:
            stated = (str(axis.attributes.get("units", "m")) for axis in (x, y))
            axes = [a * units.conversion(u, "m").gain for a, u in zip(axes, stated, strict=True)]
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        lon, lat = transformer.transform(*np.meshgrid(*axes))
    except (pyproj.exceptions.ProjError, KeyError, ValueError) as error:
        raise FormatError(f"its projection cannot be used ({error}). Declare source.crs.") from None
    dimensions = " ".join([*y.sizes, *x.sizes])
    return ChainMap(by_name(held("lat", dimensions, lat), held("lon", dimensions, lon)), variables)  # type: ignore[arg-type]


def _axis(variables: Variables, letter: str) -> StoredVariable | None:
    rotated = "grid_longitude" if letter == "x" else "grid_latitude"
    names = f"projection_{letter}_coordinate", rotated
    for variable in variables.values():
        marked = variable.attributes.get("standard_name") in names
        if (marked or variable.name.lower() == letter) and len(variable.sizes) == 1:
            return variable
    return None
