"""Reading some pixels from the two layouts of a record: time-series cells, and images."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.grid import Grid
from factory.errors import InputError
from factory.io.read.formats.netcdf import open_netcdf
from factory.viewing.variables import RecordVariable, read_values

CELL_DIMENSIONS, IMAGE_DIMENSIONS = ("locations", "time"), ("time", "lat", "lon")


def positions_in(known: Array, wanted: Array) -> Int64:
    """The place of each wanted number among the known ones, or -1."""
    if not known.size:
        return np.full(wanted.shape, -1)
    order = np.argsort(known)
    found = order[np.searchsorted(known, wanted, sorter=order).clip(max=known.size - 1)]
    return np.where(known[found] == wanted, found, -1)


def days_of_cell(file: netCDF4.Dataset) -> Int64:
    """A cell's time axis, as days since 1970."""
    try:
        time = file["time"]
        first, second = (netCDF4.date2num(datetime(1970, 1, day), time.units) for day in (1, 2))
    except (IndexError, AttributeError, ValueError):
        raise InputError(f"{file.filepath()}: it has no time axis with CF units.") from None
    days = np.floor((np.asarray(time[:], float) - first) / (second - first)).astype(np.int64)
    if not days.size or (np.diff(days) < 1).any():
        raise InputError(f"{file.filepath()}: a record has rising times, at most one a day.")
    return np.asarray(days)


def pixels_of(file: netCDF4.Dataset, grid: Grid) -> Int64:
    """The gpi of each location of a cell or a grid file, or -1 for one that is unused."""
    lat, lon = _coordinates(file)
    used = np.isfinite(lat + lon)
    gpi = np.full(lat.size, -1)
    gpi[used] = _rows(file, grid, lat[used]) * grid.n_columns + _columns(file, grid, lon[used])
    return gpi


def axes_of_image(file: netCDF4.Dataset, grid: Grid) -> tuple[Int64, Int64]:
    """The grid's row for each of an image's rows, and its column for each column."""
    lat, lon = _coordinates(file)
    return _rows(file, grid, lat), _columns(file, grid, lon)


def _coordinates(file: netCDF4.Dataset) -> tuple[Array, Array]:
    if not {"lat", "lon"} <= set(file.variables):
        raise InputError(f"{file.filepath()}: it lacks lat and lon, so it is no CCI or C3S file.")
    lat, lon = (np.ma.filled(file[name][:].astype(float), np.nan) for name in ("lat", "lon"))
    return lat, lon


def _rows(file: netCDF4.Dataset, grid: Grid, lat: Array) -> Int64:
    return _whole(file, grid, (lat + 90) / grid.step - 0.5)


def _columns(file: netCDF4.Dataset, grid: Grid, lon: Array) -> Int64:
    return _whole(file, grid, (lon + 180) / grid.step - 0.5) % grid.n_columns


def _whole(file: netCDF4.Dataset, grid: Grid, places: Array) -> Int64:
    if not np.allclose(places, places.round(), rtol=0, atol=0.02):
        raise InputError(f"{file.filepath()}: it is not on the {grid.step:g} degree CCI grid.")
    return np.asarray(places.round(), np.int64)


def read_from_cell(
    path: Path, variables: Sequence[RecordVariable], grid: Grid, days: Int64, gpi: Int64
) -> list[Array]:
    """Each variable as (days, pixels), empty where the cell lacks the pixel."""
    results = [np.full((days.size, gpi.size), v.fill, v.dtype) for v in variables]
    with open_netcdf(path) as file:
        rows = positions_in(pixels_of(file, grid), gpi)
        columns = positions_in(days_of_cell(file), days)
        if (columns < 0).any():
            raise InputError(f"{path}: it lacks days that the other cells have.")
        held = rows >= 0
        for variable, result in zip(variables, results, strict=True):
            if held.any() and variable.name in file.variables:
                rows_held = rows[held]
                box = read_values(file[variable.name], (_span(rows_held), _span(columns)), variable)
                result[:, held] = box[rows_held - rows_held.min()][:, columns - columns.min()].T
    return results


def read_from_image(
    path: Path, variables: Sequence[RecordVariable], grid: Grid, gpi: Int64
) -> list[Array]:
    """Each variable at some pixels, empty where the image does not reach."""
    results = [np.full(gpi.size, v.fill, v.dtype) for v in variables]
    with open_netcdf(path) as file:
        own_rows, own_columns = axes_of_image(file, grid)
        rows = positions_in(own_rows, np.arange(grid.n_rows))[gpi // grid.n_columns]
        columns = positions_in(own_columns, np.arange(grid.n_columns))[gpi % grid.n_columns]
        held = (rows >= 0) & (columns >= 0)
        rows, columns = rows[held], columns[held]
        for variable, result in zip(variables, results, strict=True):
            if held.any() and variable.name in file.variables:
                box = read_values(file[variable.name], (0, _span(rows), _span(columns)), variable)
                result[held] = box[rows - rows.min(), columns - columns.min()]
    return results


def _span(places: Int64) -> slice:
    return slice(int(places.min()), int(places.max()) + 1)
