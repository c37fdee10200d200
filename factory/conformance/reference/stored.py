"""What a build's files hold, found by their own coordinates."""

from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np

from factory.conformance.reference.declared import Pixel, Values

_COORDINATES = ("location_id", "lat", "lon")


def cell_file(path: Path, names: Sequence[str] | None = None) -> dict[str, Values]:
    """The variables of a file of time series or of parameters, as they are stored."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return {name: own[:] for name, own in file.variables.items() if name in (names or [name])}


def in_cell_file(folder: Path, pixel: Pixel) -> dict[str, Values]:
    """One pixel's row of each variable. It is empty if the file or the pixel is missing."""
    if not (path := folder / f"{pixel.cell:04d}.nc").is_file():
        return {}
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        rows = np.flatnonzero(file["location_id"][:] == pixel.gpi)
        return {
            name: np.asarray(own[rows[0]], own.__dict__.get("dtype"))
            for name, own in file.variables.items()
            if rows.size and own.dimensions[0] == "locations" and name not in _COORDINATES
        }


def in_image(path: Path, gpi: Values, per_cell: int) -> dict[str, Values]:
    """The values that an image or a map stores for some pixels. It is empty if there is no file."""
    if not path.is_file():
        return {}
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        lat, lon = (
            (file[axis][:].astype(float) + shift) * per_cell / 5
            for axis, shift in (("lat", 90), ("lon", 180))
        )
        row_of, column_of = np.full(36 * per_cell, -1), np.full(72 * per_cell, -1)
        row_of[lat.astype(int)] = np.arange(lat.size)
        column_of[lon.astype(int) % (72 * per_cell)] = np.arange(lon.size)
        row, column = row_of[gpi // (72 * per_cell)], column_of[gpi % (72 * per_cell)]
        if min(row.min(), column.min()) < 0:
            return {}
        box = ..., slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1)
        return {
            name: own[box][..., row - row.min(), column - column.min()].ravel()
            for name, own in file.variables.items()
            if own.dimensions[-2:] == ("lat", "lon")
        }


def in_map(folder: Path, name: str, gpi: Values, per_cell: int) -> Values | None:
    """A map's values at some pixels, with NaN where it is empty."""
    values = in_image(folder / "maps" / f"{name}.nc", gpi, per_cell).get(name)
    if values is None or values.dtype.kind != "f":
        return values
    return np.where(values == -9999, np.float32(np.nan), values)
