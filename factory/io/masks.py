"""The official land and rainforest masks, from the smecv-grid package, on any grid.

A finer pixel takes the masks of the 0.25 degree pixel that holds its centre. A coarser one is land
if any of those within it is, and rainforest if more than half of that land is.
"""

from functools import cache
from importlib.metadata import distribution

import netCDF4
import numpy as np

from factory.core.arrays import Bool, Int64
from factory.core.grid import CCI_GRID, Grid, Pixels

_FILE = "smecv_grid/definition_files/ESA-CCI-SOILMOISTURE-LAND_AND_RAINFOREST_MASK-fv05.2.nc"


def is_land(pixels: Pixels) -> Bool:
    return np.asarray(_count("land", pixels) > 0)


def is_rainforest(pixels: Pixels) -> Bool:
    return np.asarray(2 * _count("rainforest", pixels) > _count("land", pixels))


def _count(name: str, pixels: Pixels) -> Int64:
    """The number of official pixels in the mask that each of these pixels stands for."""
    if pixels.grid.cell_width <= CCI_GRID.cell_width:
        return _counts_on(name, pixels.grid)[pixels.gpi]
    return _counts_on(name, CCI_GRID)[_holder(pixels, CCI_GRID)]


def _holder(pixels: Pixels, other: Grid) -> Int64:
    """The other grid's pixel at each centre. A centre on an edge goes north and east."""
    within = np.array(np.divmod(pixels.gpi.astype(np.int64), pixels.grid.n_columns))
    row, column = (2 * within + 1) * other.cell_width // (2 * pixels.grid.cell_width)
    return np.asarray(row * other.n_columns + column)


@cache
def _counts_on(name: str, grid: Grid) -> Int64:
    # Read directly: the package's own grid class builds a search tree that is not needed.
    with netCDF4.Dataset(str(distribution("smecv_grid").locate_file(_FILE))) as file:
        file.set_auto_mask(False)
        official = Pixels(CCI_GRID, file["gpi"][:][file[name][:] == 1])
    return np.bincount(_holder(official, grid), minlength=grid.n_rows * grid.n_columns).astype("i2")
