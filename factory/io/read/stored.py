"""Reading back the parameters, maps and time series that a build wrote."""

from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.grid import Extent, Pixels
from factory.errors import InputError
from factory.io.read.formats.netcdf import open_netcdf
from factory.io.write.ancillary import FORMAT_VERSION, PIXEL_COORDINATES, map_path, parameters_path


def read_parameters(folder: Path, name: str, pixels: Pixels) -> dict[str, Array]:
    """A step's fitted parameters for some pixels of one cell."""
    path = folder / parameters_path(name, pixels.cell)
    with open_netcdf(path) as dataset:
        dataset.set_auto_mask(False)
        if (found := dataset.__dict__.get("parameters_format")) not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{path}: it has format {found}; this smfactory reads up to {FORMAT_VERSION}. "
                "Upgrade smfactory."
            )
        stored = dataset["location_id"][:]
        if not np.isin(pixels.gpi, stored).all():
            raise InputError(f"{path}: it lacks pixels that are asked for.")
        rows = np.searchsorted(stored, pixels.gpi)
        return {
            key: np.asarray(variable[:][rows], variable.__dict__.get("dtype"))
            for key, variable in dataset.variables.items()
            if key not in PIXEL_COORDINATES
        }


def read_map(folder: Path, name: str, extent: Extent, pixels: Pixels) -> Array:
    """A map's values at some pixels. `extent` is that of the build's images."""
    row, column = extent.place_of(pixels.gpi)
    with open_netcdf(folder / map_path(name)) as file:
        box = file[name][row.min() : row.max() + 1, column.min() : column.max() + 1]
    box = np.ma.filled(box, np.nan if box.dtype.kind == "f" else 0)
    return np.asarray(box[row - row.min(), column - column.min()])


def read_cell(path: Path, name: str) -> tuple[Int64, Int64, Array]:
    """A time-series cell's pixels, its days, and one variable with NaN where it is empty."""
    with open_netcdf(path) as file:
        gpi, days = (np.asarray(file[axis][:], np.int64) for axis in ("location_id", "time"))
        return gpi, days, np.ma.filled(file[name][:], np.nan)
