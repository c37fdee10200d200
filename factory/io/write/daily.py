"""Daily files in the official layout: the whole globe, north up."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Int64
from factory.io.files import FileRecord, publish
from factory.io.write import metadata
from factory.io.write.hdf5 import Skeleton, add_coordinate, add_variable, compress
from factory.io.write.metadata import Description
from factory.spec.base import date_of
from factory.spec.product import ProductVariable

TILE = (60, 180)
_PATTERNED = ("time", "noise")  # swaths repeat their times, and stated errors have few values
LATITUDES = grid.latitude(np.arange(grid.ROWS)[::-1] * grid.COLUMNS).astype(np.float32)
LONGITUDES = grid.longitude(np.arange(grid.COLUMNS)).astype(np.float32)


def daily_path(description: Description, day: int) -> str:
    return f"{description.product.name}/{date_of(day).year}/{description.file_name(day)}"


class Tiles:
    """Where a list of pixels lies among the chunks of an image."""

    def __init__(self, gpi: Int64) -> None:
        tile_row, row = np.divmod(grid.ROWS - 1 - gpi // grid.COLUMNS, TILE[0])
        tile_column, column = np.divmod(gpi % grid.COLUMNS, TILE[1])
        numbers, tile = np.unique(tile_row * grid.COLUMNS + tile_column, return_inverse=True)
        self._corners = [
            (0, n // grid.COLUMNS * TILE[0], n % grid.COLUMNS * TILE[1]) for n in numbers.tolist()
        ]
        self._position = (tile * TILE[0] + row) * TILE[1] + column

    def chunks(
        self, values: Array, variable: ProductVariable
    ) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """The compressed tiles that hold anything."""
        fill, runs_only = variable.fill, variable.holds not in _PATTERNED
        tiles = np.full((len(self._corners), TILE[0] * TILE[1]), fill, values.dtype)
        tiles.reshape(-1)[self._position] = values
        for index in np.flatnonzero((tiles != fill).any(axis=1)):
            yield self._corners[index], compress(tiles[index], runs_only)


class DailyWriter:
    """Writes one product's days for a fixed list of pixels."""

    def __init__(self, out: Path, description: Description, gpi: Int64) -> None:
        self._out, self._description, self._tiles = out, description, Tiles(gpi)
        self._header = description.global_attributes(metadata.GLOBE, "Grid")
        self._skeleton = Skeleton()
        with self._skeleton.define() as dataset:
            dataset.setncatts(self._header | self._identity(description.periods[0], []))
            add_coordinate(dataset, "time", "time", np.zeros(1), metadata.TIME | {"axis": "T"})
            add_coordinate(dataset, "lat", "lat", LATITUDES, metadata.LATITUDE | {"axis": "Y"})
            add_coordinate(dataset, "lon", "lon", LONGITUDES, metadata.LONGITUDE | {"axis": "X"})
            chunk = {"time": 1, "lat": TILE[0], "lon": TILE[1]}
            for name, variable in description.product.variables.items():
                attributes = description.variable_attributes(variable)
                add_variable(dataset, name, variable.dtype, chunk, variable.fill, attributes)

    def write(self, days: range, values: Mapping[str, Array]) -> FileRecord:
        """`values` holds each variable's stored values, one for each pixel."""
        product = self._description.product
        chunks = {
            name: list(self._tiles.chunks(values[name], variable))
            for name, variable in product.variables.items()
        }
        identity = self._identity(days, [part for parts in chunks.values() for _, part in parts])
        content = self._skeleton.filled(chunks, identity, {"time": np.array([float(days.start)])})
        return publish(self._out, daily_path(self._description, days.start), content)

    def _identity(self, days: range, data: list[bytes]) -> dict[str, str]:
        identity = metadata.identity(
            self._description.file_name(days.start), days, self._header, data
        )
        if self._description.product.cadence != "daily":
            duration = (
                "P1M" if len(days) > 11 else f"P{len(days):02d}D"
            )  # one length for all dekads
            identity["time_coverage_duration"] = duration
        return identity
