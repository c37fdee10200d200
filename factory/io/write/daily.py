"""Daily files in the official layout, north up."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import netCDF4
import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.grid import Extent
from factory.io.files import FileRecord, publish
from factory.io.write import metadata
from factory.io.write.hdf5 import Skeleton, add_coordinate, add_variable, compress
from factory.io.write.metadata import Description
from factory.spec.base import date_of

_TILE = (60, 180)
_PATTERNED = ("time", "noise")  # swaths repeat their times, and stated errors have few values


def daily_path(description: Description, day: int) -> str:
    return f"{description.product.name}/{date_of(day).year}/{description.file_name(day)}"


class Tiles:
    """The chunks of an image, and where a list of pixels lies among them."""

    def __init__(self, extent: Extent, gpi: Int64) -> None:
        self._extent = extent
        height, width = min(_TILE[0], len(extent.rows)), min(_TILE[1], len(extent.columns))
        self.chunk = {"lat": height, "lon": width}
        row, column = extent.place_of(gpi)
        corner = (row - row % height) * len(extent.columns) + column - column % width
        corners, tile = np.unique(corner, return_inverse=True)
        self._corners = [divmod(number, len(extent.columns)) for number in corners.tolist()]
        self._position = (tile * height + row % height) * width + column % width

    def add_axes(self, dataset: netCDF4.Dataset) -> None:
        lat, lon = self._extent.latitudes.astype("f4"), self._extent.longitudes.astype("f4")
        add_coordinate(dataset, "lat", "lat", lat, metadata.LATITUDE | {"axis": "Y"})
        add_coordinate(dataset, "lon", "lon", lon, metadata.LONGITUDE | {"axis": "X"})

    def chunks(
        self, values: Array, fill: int, runs_only: bool = False
    ) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """The compressed tiles that hold anything, each with its corner."""
        tiles = np.full((len(self._corners), math.prod(self.chunk.values())), fill, values.dtype)
        tiles.reshape(-1)[self._position] = values
        for index in np.flatnonzero((tiles != fill).any(axis=1)):
            yield self._corners[index], compress(tiles[index], runs_only)


class DailyWriter:
    """The writer of one product's daily files, for a fixed list of pixels."""

    def __init__(self, out: Path, description: Description, gpi: Int64) -> None:
        self._out, self._description, self._tiles = out, description, Tiles(description.extent, gpi)
        self._header = description.global_attributes(description.extent.box, "Grid")
        self._skeleton = Skeleton()
        with self._skeleton.define() as dataset:
            dataset.setncatts(self._header | self._identity(description.periods[0], []))
            add_coordinate(dataset, "time", "time", np.zeros(1), metadata.TIME | {"axis": "T"})
            self._tiles.add_axes(dataset)
            chunk = {"time": 1} | self._tiles.chunk
            for name, variable in description.product.variables.items():
                attributes = description.variable_attributes(variable)
                add_variable(dataset, name, variable.dtype, chunk, variable.fill, attributes)

    def write(self, days: range, values: Mapping[str, Array]) -> FileRecord:
        """Write one file. `values` holds each variable's stored values, one for each pixel."""
        chunks = {}
        for name, variable in self._description.product.variables.items():
            runs_only = variable.holds not in _PATTERNED
            tiles = self._tiles.chunks(values[name], variable.fill, runs_only)
            chunks[name] = [((0, *corner), content) for corner, content in tiles]
        identity = self._identity(days, [part for parts in chunks.values() for _, part in parts])
        content = self._skeleton.filled(chunks, identity, {"time": np.array([float(days.start)])})
        return publish(self._out, daily_path(self._description, days.start), content)

    def _identity(self, days: range, data: list[bytes]) -> dict[str, str]:
        name = self._description.file_name(days.start)
        identity = metadata.identity(name, days, self._header, data)
        if self._description.product.cadence != "daily":
            dekad = f"P{len(days):02d}D"  # one length of text for all dekads
            identity["time_coverage_duration"] = "P1M" if len(days) > 11 else dekad
        return identity
