"""The files beside the products: fitted parameters, and maps."""

from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Int64
from factory.io.cache import Columns
from factory.io.files import FileRecord, publish
from factory.io.write import metadata
from factory.io.write.daily import LATITUDES, LONGITUDES
from factory.io.write.metadata import Imprint
from factory.io.write.plain import Variable, flag_attributes, netcdf_bytes
from factory.methods.scaling import Status
from factory.methods.weighting import Basis, Verdict

FORMAT_VERSION = 1

_PARAMETERS = {
    "source_knots": ("knot", "source value at each knot"),
    "reference_knots": ("knot", "reference value at each knot"),
    "slope": ("segment", "slope of the segment that starts at the knot of this index"),
    "intercept": ("segment", "intercept of the segment that starts at the knot of this index"),
    "coefficients": ("power", "coefficient of each power of the position between the two knots"),
    "source_seasonality": ("day_of_year", "mean of the source on each day of a leap year"),
    "reference_seasonality": ("day_of_year", "mean of the reference on each day of a leap year"),
    "baseline": ("day_of_year", "mean of the record on each day of a leap year"),
    "status": (None, "how the fit ended"),
    "samples": (None, "number of values fitted on"),
    "monthly": (None, "1 where the month has its own curve, 0 where it takes the whole year's"),
    "error_variance": ("sensor", "error variance in the climatology of the record"),
    "weight": ("sensor", "weight, before it is normalised over the sensors present"),
    "snr_db": ("sensor", "signal-to-noise ratio in dB that this error variance implies"),
    "basis": ("sensor", "where the error variance came from"),
    "verdict": ("sensor", "outcome of the significance tests and the collocation"),
    "triplets": ("sensor", "number of days collocated"),
}
_CODED: dict[str, type[IntEnum]] = {"status": Status, "basis": Basis, "verdict": Verdict}


def parameters_path(name: str, cell: int) -> str:
    return f"parameters/{name}/{cell:04d}.nc"


def map_path(name: str) -> str:
    return f"maps/{name}.nc"


def write_parameters(
    out: Path, imprint: Imprint, name: str, summary: str, gpi: Int64, columns: Columns
) -> FileRecord:
    """One cell's fitted parameters. An axis after the pixels' that is not their own is months."""
    variables = {}
    for key, values in columns.items():
        own, long_name = _PARAMETERS[key]
        dimensions = [*("locations", "month")[: values.ndim - bool(own)], *filter(None, [own])]
        codes = flag_attributes(_CODED[key].__members__) if key in _CODED else {}
        stored = values.astype(np.int8) if codes else values
        variables[key] = Variable(dimensions, stored, {"long_name": long_name} | codes)
    coordinates = {
        "location_id": Variable(
            ["locations"], gpi, {"long_name": "grid point index", "units": "1"}
        ),
        "lat": Variable(["locations"], grid.latitude(gpi), metadata.LATITUDE),
        "lon": Variable(["locations"], grid.longitude(gpi), metadata.LONGITUDE),
    }
    attributes = imprint.attributes(f"Fitted parameters: {name}", summary, "soil moisture")
    content = netcdf_bytes(
        variables, coordinates, attributes | {"parameters_format": FORMAT_VERSION}
    )
    return publish(out, parameters_path(name, int(grid.cell_of(gpi)[0])), content)


def write_map(
    out: Path, imprint: Imprint, name: str, attributes: Mapping[str, Any], gpi: Int64, values: Array
) -> FileRecord:
    """A value for each pixel, on the grid of the daily files."""
    is_code = values.dtype.kind != "f"
    image = np.full(grid.ROWS * grid.COLUMNS, 0 if is_code else np.nan, "i1" if is_code else "f4")
    image[gpi] = values
    variable = Variable(
        ("lat", "lon"), image.reshape(grid.ROWS, -1)[::-1], attributes, 0 if is_code else -9999
    )
    coordinates = {
        "lat": Variable(["lat"], LATITUDES, metadata.LATITUDE),
        "lon": Variable(["lon"], LONGITUDES, metadata.LONGITUDE),
    }
    title = attributes["long_name"]
    header = imprint.attributes(title, "An ancillary map of the record.", "soil moisture inputs")
    return publish(out, map_path(name), netcdf_bytes({name: variable}, coordinates, header))
