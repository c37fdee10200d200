"""Reading back the parameters, maps and time series that a build wrote."""

from pathlib import Path

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Int64
from factory.errors import InputError
from factory.io.read.formats.netcdf import open_netcdf
from factory.io.write.ancillary import FORMAT_VERSION, map_path, parameters_path


def read_parameters(folder: Path, name: str, gpi: Int64) -> dict[str, Array]:
    """The columns for some pixels of one cell."""
    path = folder / parameters_path(name, int(grid.cell_of(gpi)[0]))
    with open_netcdf(path) as dataset:
        dataset.set_auto_mask(False)
        if (found := dataset.__dict__.get("parameters_format")) not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{path}: it has format {found}; this smfactory reads up to {FORMAT_VERSION}. "
                "Upgrade smfactory."
            )
        stored = dataset["location_id"][:]
        if not np.isin(gpi, stored).all():
            raise InputError(f"{path}: it lacks pixels that are asked for.")
        rows, located = np.searchsorted(stored, gpi), ("location_id", "lat", "lon")
        return {key: v[:][rows] for key, v in dataset.variables.items() if key not in located}


def read_map(folder: Path, name: str, gpi: Int64) -> Array:
    row, column = grid.ROWS - 1 - gpi // grid.COLUMNS, gpi % grid.COLUMNS
    with open_netcdf(folder / map_path(name)) as file:
        box = file[name][row.min() : row.max() + 1, column.min() : column.max() + 1]
    box = np.ma.filled(box, np.nan if box.dtype.kind == "f" else 0)
    return np.asarray(box[row - row.min(), column - column.min()])


def read_cell(path: Path, name: str) -> tuple[Int64, Int64, Array]:
    """A time-series cell's pixels, its days, and one variable with NaN where it is empty."""
    with open_netcdf(path) as file:
        gpi, days = (np.asarray(file[axis][:], np.int64) for axis in ("location_id", "time"))
        return gpi, days, np.ma.filled(file[name][:], np.nan)
