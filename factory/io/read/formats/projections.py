"""Latitudes and longitudes for a projected grid that has none."""

from collections import ChainMap

import numpy as np
import pyproj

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
    """Unchanged, unless there are x and y axes and either a CF grid mapping or `crs`."""
    x, y = _axis(variables, "x"), _axis(variables, "y")
    mapping = next(
        (
            v.attributes
            for v in variables.values()
            if {"grid_mapping_name", "crs_wkt"} & set(v.attributes)
        ),
        None,
    )
    if x is None or y is None or not (crs or mapping):
        return variables
    if np.prod([*x.sizes.values(), *y.sizes.values()], dtype=float) > MAX_LOCATIONS:
        raise FormatError(f"it declares more than {MAX_LOCATIONS:,} locations.")
    try:
        system = pyproj.CRS.from_user_input(crs) if crs else pyproj.CRS.from_cf(dict(mapping or {}))
        native = "m" if system.is_projected else None
        axes = (
            np.asarray(v.read(...), float)
            * (units.conversion(str(v.attributes.get("units", "m")), native)[0] if native else 1)
            for v in (x, y)
        )
        lon, lat = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(
            *np.meshgrid(*axes)
        )
    except (pyproj.exceptions.ProjError, KeyError, ValueError) as error:
        raise FormatError(f"its projection cannot be used ({error}). Declare source.crs.") from None
    dimensions = " ".join([*y.sizes, *x.sizes])
    return ChainMap(by_name(held("lat", dimensions, lat), held("lon", dimensions, lon)), variables)  # type: ignore[arg-type]


def _axis(variables: Variables, letter: str) -> StoredVariable | None:
    names = (
        f"projection_{letter}_coordinate",
        "grid_longitude" if letter == "x" else "grid_latitude",
    )
    marked = (
        v
        for v in variables.values()
        if v.attributes.get("standard_name") in names or v.name.lower() == letter
    )
    return next((variable for variable in marked if len(variable.sizes) == 1), None)
