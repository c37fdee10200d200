"""CF NetCDF files that are written whole, from arrays in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np

from factory.core.arrays import Array
from factory.io.write.hdf5 import Skeleton

_CLASSIC: dict[str, Any] = {"bool": np.int8, "uint8": np.int16, "int64": np.int32}
_WORTH_COMPRESSING = 4096  # bytes; the index of a compressed variable takes over half as many


@dataclass(frozen=True)
class OutputVariable:
    """A variable to write. `fill` replaces NaN; by default NaN stays, and integers have no gaps."""

    dimensions: Sequence[str]
    values: Array
    attributes: Mapping[str, Any]
    fill: float | None = None


def flag_attributes(codes: Mapping[str, int]) -> dict[str, Any]:
    meanings = " ".join(name.lower() for name in codes)
    return {"flag_values": np.array(list(codes.values()), np.int8), "flag_meanings": meanings}


def text_variable(dimension: str, texts: Sequence[str], long_name: str) -> OutputVariable:
    encoded = np.array([text.encode() for text in texts], "S")
    dimensions = dimension, f"{long_name.split()[-1]}_length"
    characters = encoded.view("S1").reshape(len(texts), encoded.itemsize)
    return OutputVariable(dimensions, characters, {"long_name": long_name, "_Encoding": "utf-8"})


def netcdf_bytes(
    variables: Mapping[str, OutputVariable],
    coordinates: Mapping[str, OutputVariable],
    attributes: Mapping[str, Any],
) -> bytes:
    """A whole NetCDF file. Each variable names the auxiliary coordinates on its dimensions."""
    auxiliary = {
        name: set(axis.dimensions[: -1 if axis.values.dtype.kind == "S" else None])
        for name, axis in sorted(coordinates.items())
        if list(axis.dimensions) != [name]
    }
    file = Skeleton()
    with file.define() as dataset:
        dataset.setncatts(attributes)
        for name, variable in variables.items():
            ties = " ".join(n for n, on in auxiliary.items() if on <= set(variable.dimensions))
            _declare(dataset, name, variable, {"coordinates": ties} if ties else {})
        for name, variable in coordinates.items():
            _declare(dataset, name, variable, None)
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        for name, variable in (*variables.items(), *coordinates.items()):
            values = variable.values
            if variable.fill is not None and values.dtype.kind == "f":
                values = np.where(np.isnan(values), variable.fill, values)
            dataset[name][...] = values
    return file.content


def _declare(
    dataset: netCDF4.Dataset, name: str, variable: OutputVariable, ties: Mapping[str, str] | None
) -> None:
    """A coordinate has no `ties`, no gaps and no compression."""
    dimensions, values, fill = tuple(variable.dimensions), variable.values, variable.fill
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    if fill is None and ties is not None and values.dtype.kind == "f":
        fill = np.nan
    dtype = _CLASSIC.get(values.dtype.name, values.dtype)
    compression: Any = None if ties is None or values.nbytes < _WORTH_COMPRESSING else "zlib"
    stored = dataset.createVariable(name, dtype, dimensions, compression, fill_value=fill)
    stored.setncatts({**variable.attributes, **(ties or {})})
