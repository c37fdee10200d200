"""A regular global grid in 5 degree cells, numbered as in the CCI record.

A grid point index (gpi) counts pixels from the south-west corner, row by row. A cell number counts
cells from the same corner, column by column, and is the same on every grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int32, Int64

CELL_DEGREES = 5
DEGREE_KM = 6371.0088 * np.pi / 180

Box = tuple[float, float, float, float]
GLOBE = (-180.0, -90.0, 180.0, 90.0)


def in_box(lat: Array | float, lon: Array | float, box: Box) -> Bool:
    """Whether positions lie within (west, south, east, north); west > east spans the date line."""
    west, south, east, north = box
    width = east - west if east >= west else east - west + 360
    return np.asarray((lat >= south) & (lat <= north) & ((lon - west) % 360 <= width))


@dataclass(frozen=True)
class Grid:
    """The global grid whose cells are `cell_width` pixels wide and high."""

    cell_width: int

    @property
    def step(self) -> float:
        """The width of a pixel in degrees."""
        return CELL_DEGREES / self.cell_width

    @property
    def pixel_width_km(self) -> float:
        return DEGREE_KM * self.step

    @property
    def n_rows(self) -> int:
        return 180 // CELL_DEGREES * self.cell_width

    @property
    def n_columns(self) -> int:
        return 2 * self.n_rows

    def row_latitude(self, row: Array | float) -> Float64:
        # One division of whole numbers, so that a centre at 19.65 is the float that is nearest.
        return np.asarray((2 * row + 1 - self.n_rows) * 90 / self.n_rows, np.float64)

    def column_longitude(self, column: Array | float) -> Float64:
        return np.asarray((2 * column + 1 - self.n_columns) * 180 / self.n_columns, np.float64)

    def latitude(self, gpi: Array) -> Float64:
        return self.row_latitude(gpi // self.n_columns)

    def longitude(self, gpi: Array) -> Float64:
        return self.column_longitude(gpi % self.n_columns)

    def point_at(self, lat: Array | float, lon: Array | float) -> Int64:
        """The gpi of the pixel that holds each position."""
        per_degree = self.cell_width / CELL_DEGREES
        row = np.minimum(np.floor((np.asarray(lat) + 90) * per_degree), self.n_rows - 1)
        column = np.floor((np.asarray(lon) + 180) * per_degree) % self.n_columns
        return np.asarray(row * self.n_columns + column, np.int64)

    def cell_of(self, gpi: Array) -> Array:
        row = gpi // self.n_columns
        column = gpi - row * self.n_columns  # np.divmod takes several times as long
        cell = column // self.cell_width * (180 // CELL_DEGREES) + row // self.cell_width
        return np.asarray(cell, np.int16)  # narrow enough for a radix sort

    def rows_by_cell(self, gpi: Array) -> dict[int, Int64]:
        """The places in `gpi` that belong to each cell that occurs, by rising cell number."""
        cells = self.cell_of(gpi)
        counts = np.bincount(cells)
        numbers = np.flatnonzero(counts)
        groups = np.split(np.argsort(cells, kind="stable"), np.cumsum(counts[numbers]))
        return dict(zip(numbers.tolist(), groups, strict=False))

    def extent(self, box: Box) -> "Extent":
        """The rectangle of the pixels whose centres lie in a box."""
        west, south = box[:2]
        lat = self.row_latitude(np.arange(self.n_rows))
        lon = self.column_longitude(np.arange(self.n_columns))
        rows = np.flatnonzero(in_box(lat, west, box))
        first_row = int(rows[0]) if rows.size else 0
        first_column = int(np.argmin((lon - west) % 360))
        width = np.count_nonzero(in_box(south, lon, box))
        columns = range(first_column, first_column + width)
        return Extent(self, range(first_row, first_row + rows.size), columns)


CCI_GRID = Grid(cell_width=20)


@dataclass(frozen=True)
class Extent:
    """A rectangle of a grid, as an image shows it. Over the date line, columns count on."""

    grid: Grid
    rows: range
    columns: range

    @property
    def latitudes(self) -> Float64:
        """The latitudes of the image's rows, north first."""
        return self.grid.row_latitude(np.array(self.rows[::-1]))

    @property
    def longitudes(self) -> Float64:
        return self.grid.column_longitude(np.array(self.columns))

    @property
    def box(self) -> Box:
        """The outer edges of the pixels."""
        south, north = self.grid.row_latitude(np.array([self.rows.start, self.rows.stop]) - 0.5)
        edges = np.array([self.columns.start, self.columns.stop]) - 0.5
        west, east = self.grid.column_longitude(edges)
        return float(west), float(south), float(east), float(north)

    @property
    def points(self) -> Int64:
        """The gpi of all its pixels, rising."""
        columns = np.sort(np.array(self.columns, np.int64) % self.grid.n_columns)
        return (np.array(self.rows, np.int64)[:, None] * self.grid.n_columns + columns).ravel()

    def place_of(self, gpi: Int64) -> tuple[Int64, Int64]:
        """The row and the column of some of its pixels in the image."""
        row, column = np.divmod(gpi, self.grid.n_columns)
        return self.rows.stop - 1 - row, (column - self.columns.start) % self.grid.n_columns


@dataclass(frozen=True, eq=False)
class Pixels:
    """Some pixels of a grid. In a step, they are the rows of its (points, days) arrays."""

    grid: Grid
    gpi: Int64

    def __len__(self) -> int:
        return int(self.gpi.size)

    @property
    def latitude(self) -> Float64:
        return self.grid.latitude(self.gpi)

    @property
    def longitude(self) -> Float64:
        return self.grid.longitude(self.gpi)

    @property
    def cell(self) -> int:
        """The number of the first pixel's cell."""
        return int(self.grid.cell_of(self.gpi[0]))

    def take(self, rows: Array) -> "Pixels":
        return Pixels(self.grid, self.gpi[rows])

    def in_box(self, box: Box | None) -> Bool:
        """Whether each centre lies in a box; without a box, all do."""
        return in_box(self.latitude, self.longitude, box or GLOBE)

    def by_cell(self) -> dict[int, "Pixels"]:
        return {cell: self.take(rows) for cell, rows in self.grid.rows_by_cell(self.gpi).items()}

    @cached_property
    def lookup(self) -> tuple[Int32, int]:
        """A table from (gpi - first) to a pixel's place here, or -1, in whole rows; and `first`."""
        width = self.grid.n_columns
        first, end = self.gpi.min() // width * width, (self.gpi.max() // width + 1) * width
        table = np.full(end - first, -1, np.int32)
        table[self.gpi - first] = np.arange(len(self))
        return table, int(first)

    def __reduce__(self) -> tuple[type, tuple[Grid, Int64]]:
        return Pixels, (self.grid, self.gpi)  # the lookup table is large, and quick to make again
