"""The global 0.25 degree grid and its 5 degree cells, numbered as in the CCI record.

A grid point index (gpi) counts from the south-west corner, row by row. A cell number counts from
the same corner, column by column.
"""

from functools import cache

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64, kernel

STEP = 0.25
ROWS, COLUMNS = 720, 1440
CELL_WIDTH = 20
PIXEL_WIDTH_KM = 6371.0088 * np.pi / 180 * STEP

Box = tuple[float, float, float, float]


def latitude(gpi: Array) -> Float64:
    return np.asarray((gpi // COLUMNS + 0.5) * STEP - 90, np.float64)


def longitude(gpi: Array) -> Float64:
    return np.asarray((gpi % COLUMNS + 0.5) * STEP - 180, np.float64)


def point_at(lat: Array | float, lon: Array | float) -> Int64:
    """The gpi of the pixel that holds each position."""
    row = np.minimum(np.floor((np.asarray(lat) + 90) / STEP), ROWS - 1)
    column = np.floor((np.asarray(lon) + 180) / STEP) % COLUMNS
    return np.asarray(row * COLUMNS + column, np.int64)


def cell_of(gpi: Array) -> Int64:
    row, column = np.divmod(gpi, COLUMNS)
    return np.asarray(column // CELL_WIDTH * (ROWS // CELL_WIDTH) + row // CELL_WIDTH, np.int64)


def in_box(lat: Array, lon: Array, box: Box) -> Bool:
    """Positions within (west, south, east, north); west > east spans the date line."""
    west, south, east, north = box
    width = east - west if east >= west else east - west + 360
    return np.asarray((lat >= south) & (lat <= north) & ((lon - west) % 360 <= width))


def points_in_box(gpi: Array, box: Box) -> Bool:
    return in_box(latitude(gpi), longitude(gpi), box)


def box_mask(box: Box) -> Bool:
    """Indexed by gpi."""
    lat, lon = latitude(np.arange(ROWS) * COLUMNS), longitude(np.arange(COLUMNS))
    return in_box(lat[:, None], lon, box).ravel()


def points_of_cell(cell: int) -> Int64:
    """All 400 pixels of a cell, land or sea, in rising order."""
    column, row = divmod(cell, ROWS // CELL_WIDTH)
    within = np.arange(CELL_WIDTH)
    return ((row * CELL_WIDTH + within)[:, None] * COLUMNS + column * CELL_WIDTH + within).ravel()


@cache
def _cells() -> Array:
    return cell_of(np.arange(ROWS * COLUMNS)).astype(np.int16)  # narrow enough for a radix sort


def only_cell(gpi: Array) -> int | None:
    """The cell that all points lie in, if there is one."""
    cell = int(cell_of(gpi[0]))
    return cell if _all_equal(_cells(), gpi, cell) else None


@kernel
def _all_equal(table: Array, index: Array, value: int) -> bool:
    for at in index:  # noqa: SIM110, a kernel has no generators
        if table[at] != value:
            return False
    return True


def rows_by_cell(gpi: Array) -> dict[int, Int64]:
    """For each cell that occurs, in rising order, the places in `gpi` that belong to it."""
    cells = _cells().take(gpi)
    counts = np.bincount(cells)
    numbers = np.flatnonzero(counts)
    groups = np.split(np.argsort(cells, kind="stable"), np.cumsum(counts[numbers]))
    return dict(zip(numbers.tolist(), groups, strict=False))


def by_cell(gpi: Int64) -> dict[int, Int64]:
    """The points of each cell that has any."""
    return {cell: gpi[rows] for cell, rows in rows_by_cell(gpi).items()}
