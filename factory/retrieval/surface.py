"""A surface retrieval of one file, laid out as that file is."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from factory.io.read.opening import open_file
from factory.io.read.retrievals.surface import Surface, frame_for, moisture_units, retrieve
from factory.io.write.plain import Variable
from factory.io.write.retrieved import Placed

_TABLE_AXES = {1: (), 2: ("day_of_year",), 3: ("beam_group", "power")}


@dataclass(frozen=True)
class Result:
    variables: dict[str, Placed]
    units: str
    used: list[str]
    is_series: bool
    extra: dict[str, Variable] = field(default_factory=dict)


def of_file(path: Path, root: Path, how: Surface) -> Result:
    with open_file(path) as file:
        frame = frame_for(file, root, how)
        found, space = retrieve(frame, how), frame.space
        variables: dict[str, Placed] = {
            name: (list(axis.sizes), axis.decode(axis.raw()))
            for name, axis in (("lat", space.latitude), ("lon", space.longitude))
        }
        if frame.has("time") or len(file.candidates("time")) == 1:
            variables["time"] = list(frame.time_axis[0]), frame.time_axis[1]
        for name, values in found.columns.items():
            variables[name] = list(frame.sizes), values.reshape(list(frame.sizes.values()))
        for name, table in found.tables.items():
            shape = (*space.sizes.values(), *table.shape[1:])
            variables[name] = (*space.sizes, *_TABLE_AXES[table.ndim]), table.reshape(shape)
        extra = {}
        if mark := frame.mark:
            ties = {
                key: value for key, value in mark.attributes.items() if key.endswith("_dimension")
            }
            values = np.nan_to_num(mark.decode(mark.raw())).astype(np.int32)
            notes = ties | {"long_name": "Tie of samples to locations", "units": "1"}
            extra[mark.name.rpartition("/")[2]] = Variable(list(mark.sizes), values, notes)
        is_series = bool(found.tables) and len(space.sizes) == 1
        return Result(variables, moisture_units(how), found.used, is_series, extra)
