"""Values that belong to a location: constants, climatologies and ancillary maps."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int32, Int64
from factory.core.calendar import DAYS_IN_YEAR, day_of_year_index, month_index
from factory.core.grid import CCI_GRID, GLOBE, Pixels
from factory.io.read.discovery import InputFile
from factory.io.read.fields import Field, File
from factory.io.read.layouts import LocationBox, Space
from factory.io.read.opening import open_file
from factory.methods.neighbours import nearest_neighbours
from factory.spec.variable import Variable

CYCLES = {"month": (12, month_index), "day_of_year": (DAYS_IN_YEAR, day_of_year_index)}
_MAP_REACH_KM = 150  # a map may be as coarse as two degrees


def space_of(file: File, variables: dict[str, Variable]) -> Space:
    axes = (file.coordinate(role, variables.get(role)) for role in ("latitude", "longitude"))
    return Space(file, *axes)


def table_at(space: Space, field: Field, locations: Int64) -> Float64:
    """A climatology as (locations, months or days of the year); one column for a constant map."""
    along = space.other_dimension(field)
    length = CYCLES[field.declared.by][0] if field.declared.by else 1
    if (field.sizes[along] if along else 1) != length:
        problem = f"{field.name} should have {length} values at each location"
        raise space.file.error(f"{problem}. Check its `by`.")
    table = field.decode(LocationBox(space, locations).read(field, along))
    return np.broadcast_to(table, (locations.size, length))


def map_at(root: Path, declared: Variable, lat: Array, lon: Array) -> Float64:
    """The values of a variable's map in the 0.25 degree pixels of some positions."""
    rows, table = _map(root, InputFile.at(root, declared.file or ""), declared)
    return table[rows[CCI_GRID.point_at(lat, lon)]]


@lru_cache(maxsize=4)
def _map(root: Path, found: InputFile, declared: Variable) -> tuple[Int32, Float64]:
    """Each pixel's row in a table of the map's values; beyond the map, a row of NaN."""
    with open_file(root / found.path) as file:
        space, field = space_of(file, {}), file.field(declared)
        lat, lon = space.coordinates()
        reach = min(_MAP_REACH_KM, max(np.median(np.diff(np.unique(lat)).tolist() or 0) * 111, 36))
        everywhere = Pixels(CCI_GRID, CCI_GRID.extent(GLOBE).points)
        near = nearest_neighbours(everywhere, lat, lon, float(reach))
        table = file.in_declared_units(field, table_at(space, field, np.arange(lat.size)))
    rows = np.full(len(everywhere), len(table), np.int32)
    rows[near.point] = near.source
    return rows, np.vstack([table, np.full(table.shape[1], np.nan)])
