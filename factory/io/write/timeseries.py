"""Time-series cells: CF orthogonal multidimensional arrays, as pynetcf and QA4SM read them."""

from collections.abc import Mapping
from pathlib import Path

import netCDF4
import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import hull
from factory.core.grid import Box, Pixels
from factory.io.files import FileRecord, publish
from factory.io.write import metadata
from factory.io.write.hdf5 import Skeleton, add_coordinate, add_variable, compress
from factory.io.write.metadata import Description

_CHUNK_VALUES = 16_384
_POINT_INDEX = {"long_name": "grid point index, counted from the south-west corner", "units": "1"}


def cell_path(product: str, cell: int) -> str:
    return f"timeseries/{product}/{cell:04d}.nc"


def grid_path(product: str) -> str:
    return f"timeseries/{product}/grid.nc"


def write_cell(
    out: Path, description: Description, pixels: Pixels, values: Mapping[str, Array]
) -> FileRecord:
    """Write one cell's series. `values` holds each variable's stored values as (points, days)."""
    path = cell_path(description.product.name, pixels.cell)
    time = np.array([period.start for period in description.periods], np.float64)
    rows, days = min(max(_CHUNK_VALUES // time.size, 1), pixels.gpi.size), hull(description.periods)
    variables = description.product.variables
    chunks = {name: _chunks(values[name], rows, variables[name].fill) for name in variables}
    header = description.global_attributes(_bounds(pixels), "Station")
    header["featureType"] = "timeSeries"
    data = (part for parts in chunks.values() for _, part in parts)
    skeleton = Skeleton()
    with skeleton.define() as dataset:
        dataset.setncatts(header | metadata.identity(Path(path).name, days, header, data))
        role = _POINT_INDEX | {"cf_role": "timeseries_id"}
        add_coordinate(dataset, "location_id", "locations", pixels.gpi.astype(np.int32), role)
        _add_positions(dataset, "locations", pixels)
        add_coordinate(dataset, "time", "time", time, metadata.TIME)
        for name, variable in variables.items():
            attributes = description.variable_attributes(variable)
            attributes["coordinates"] = "lat lon location_id"
            chunk = {"locations": rows, "time": time.size}
            add_variable(dataset, name, variable.dtype, chunk, variable.fill, attributes)
    return publish(out, path, skeleton.filled(chunks, {}, {}))


def write_grid(out: Path, description: Description, pixels: Pixels) -> FileRecord:
    """Write the list of pixels and their cells, as pygeogrids loads it."""
    name, skeleton = description.product.name, Skeleton()
    with skeleton.define() as dataset:
        title, source = f"Grid of the {name} time series", "record on the CCI grid"
        summary = "Each pixel, and the cell that holds it."
        dataset.setncatts(description.provenance.attributes(title, summary, source))
        located = {"coordinates": "lat lon"}
        add_coordinate(dataset, "gpi", "gp", pixels.gpi.astype(np.int32), _POINT_INDEX | located)
        _add_positions(dataset, "gp", pixels)
        cells = pixels.grid.cell_of(pixels.gpi)
        add_coordinate(dataset, "cell", "gp", cells, {"long_name": "5 degree cell"} | located)
    return publish(out, grid_path(name), skeleton.content)


def _add_positions(dataset: netCDF4.Dataset, dimension: str, pixels: Pixels) -> None:
    lat, lon = pixels.latitude.astype(np.float32), pixels.longitude.astype(np.float32)
    add_coordinate(dataset, "lat", dimension, lat, metadata.LATITUDE)
    add_coordinate(dataset, "lon", dimension, lon, metadata.LONGITUDE)


def _bounds(pixels: Pixels) -> Box:
    lat, lon = pixels.latitude, pixels.longitude
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def _chunks(values: Array, rows: int, fill: int) -> list[tuple[tuple[int, ...], bytes]]:
    chunks: list[tuple[tuple[int, ...], bytes]] = []
    for first in range(0, len(values), rows):
        part = values[first : first + rows]
        if (part != fill).any():
            whole = np.pad(part, [(0, rows - len(part)), (0, 0)]) if len(part) < rows else part
            chunks.append(((first, 0), compress(whole)))
    return chunks
