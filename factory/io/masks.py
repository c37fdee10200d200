"""The official land and rainforest masks, from the smecv-grid package."""

from functools import cache
from importlib.metadata import distribution

import netCDF4
import numpy as np

from factory.core.arrays import Bool

_FILE = "smecv_grid/definition_files/ESA-CCI-SOILMOISTURE-LAND_AND_RAINFOREST_MASK-fv05.2.nc"


def land() -> Bool:
    """Indexed by gpi."""
    return _mask("land")


def rainforest() -> Bool:
    """Indexed by gpi."""
    return _mask("rainforest")


@cache
def _mask(name: str) -> Bool:
    # Read directly: the package's own grid class builds a search tree that is not needed.
    with netCDF4.Dataset(str(distribution("smecv_grid").locate_file(_FILE))) as file:
        file.set_auto_mask(False)
        mask = np.zeros(file["gpi"].size, bool)
        mask[file["gpi"][:]] = file[name][:] == 1
    mask.setflags(write=False)
    return mask
