"""The files beside the products: fitted parameters, and maps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.grid import Extent, Pixels
from factory.core.parameters import ParameterNotes
from factory.io.files import FileRecord, publish
from factory.io.write import metadata
from factory.io.write.daily import Tiles
from factory.io.write.hdf5 import Skeleton, add_variable
from factory.io.write.metadata import Provenance
from factory.io.write.plain import OutputVariable, flag_attributes, netcdf_bytes

FORMAT_VERSION = 1
PIXEL_COORDINATES = ("location_id", "lat", "lon")


def parameters_path(name: str, cell: int) -> str:
    return f"parameters/{name}/{cell:04d}.nc"


def map_path(name: str) -> str:
    return f"maps/{name}.nc"


def parameter_variable(values: Array, notes: ParameterNotes) -> OutputVariable:
    """A parameter as it is stored. An axis after the pixels' that it does not name is months."""
    leading = ("locations", "month")[: values.ndim - len(notes.dimensions)]
    attributes: dict[str, Any] = {"long_name": notes.long_name}
    if notes.units:
        attributes["units"] = notes.units
    if notes.codes:
        attributes |= flag_attributes(notes.codes.__members__)
        values = values.astype(np.int8)
    if values.dtype == bool:
        attributes["dtype"] = "bool"  # as xarray has it
    return OutputVariable((*leading, *notes.dimensions), values, attributes)


def write_parameters(
    out: Path,
    provenance: Provenance,
    name: str,
    summary: str,
    pixels: Pixels,
    variables: Mapping[str, OutputVariable],
) -> FileRecord:
    """Write one cell's fitted parameters."""
    index = {"long_name": "grid point index", "units": "1"}
    coordinates = {
        "location_id": OutputVariable(["locations"], pixels.gpi, index),
        "lat": OutputVariable(["locations"], pixels.latitude, metadata.LATITUDE),
        "lon": OutputVariable(["locations"], pixels.longitude, metadata.LONGITUDE),
    }
    attributes = provenance.attributes(f"Fitted parameters: {name}", summary, "soil moisture")
    attributes["parameters_format"] = FORMAT_VERSION
    content = netcdf_bytes(variables, coordinates, attributes)
    return publish(out, parameters_path(name, pixels.cell), content)


def write_map(
    out: Path,
    provenance: Provenance,
    name: str,
    attributes: Mapping[str, Any],
    extent: Extent,
    gpi: Int64,
    values: Array,
) -> FileRecord:
    """Write a value for each pixel, as an image like the daily files'."""
    dtype, fill = ("f4", -9999) if values.dtype.kind == "f" else ("i1", 0)
    stored = np.where(np.isnan(values), fill, values).astype(dtype)
    tiles, skeleton, title = Tiles(extent, gpi), Skeleton(), attributes["long_name"]
    with skeleton.define() as dataset:
        summary = "An ancillary map of the record."
        dataset.setncatts(provenance.attributes(title, summary, "soil moisture inputs"))
        tiles.add_axes(dataset)
        add_variable(dataset, name, dtype, tiles.chunk, fill, attributes)
    return publish(out, map_path(name), skeleton.filled({name: tiles.chunks(stored, fill)}, {}, {}))
