"""A record as a lazy xarray Dataset."""

import math
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

from factory.core.arrays import Array
from factory.io.write import metadata
from factory.viewing.layouts import IMAGE_DIMENSIONS
from factory.viewing.record import BLOCK_VALUES, Record
from factory.viewing.variables import RecordVariable

# The NetCDF library is not safe in threads. This is the lock that xarray's own reading holds.
NETCDF_LOCK: Any = NETCDF4_PYTHON_LOCK


class RecordArray(BackendArray):
    """One variable on (time, lat, lon), of which only what is indexed is read."""

    def __init__(self, record: Record, variable: RecordVariable) -> None:
        self._record, self._variable = record, variable
        self.shape = (record.days.size, len(record.extent.rows), len(record.extent.columns))
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        extent, width = self._record.extent, self._record.grid.n_columns
        steps = np.arange(self.shape[0])[key[0]]
        rows, columns = np.array(extent.rows[::-1])[key[1]], np.array(extent.columns)[key[2]]
        gpi = np.add.outer(rows * width, columns % width)
        with NETCDF_LOCK:
            (values,) = self._record.read([self._variable], np.ravel(steps), np.ravel(gpi))
        return values.reshape(np.shape(steps) + np.shape(gpi))


def lazy_dataset(record: Record) -> xr.Dataset:
    """The record before CF decoding: times are numbers, and flags hold their fill."""
    variables = {}
    for name, variable in record.variables.items():
        values = indexing.LazilyIndexedArray(RecordArray(record, variable))
        attributes = {**variable.attributes, "_FillValue": variable.dtype.type(variable.fill)}
        encoding = {"preferred_chunks": _preferred_chunks(record)}
        variables[name] = xr.Variable(IMAGE_DIMENSIONS, values, attributes, encoding)
    coordinates = {
        "time": ("time", record.days.astype(float), metadata.TIME),
        "lat": ("lat", record.extent.latitudes, metadata.LATITUDE),
        "lon": ("lon", record.extent.longitudes, metadata.LONGITUDE),
    }
    notes = {"notes": "; ".join(record.notes)} if record.notes else {}
    return xr.Dataset(variables, coordinates, {**record.attributes, **notes})


def _preferred_chunks(record: Record) -> dict[str, int]:
    """Whole images where there is nothing else, and otherwise whole series."""
    if record.pixels is None:
        return {"time": 1}
    side = max(math.isqrt(BLOCK_VALUES // record.days.size), 1)
    return {"lat": side, "lon": side}
