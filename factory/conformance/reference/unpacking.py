"""A plain NetCDF data set out of one that is compressed, or that has a group for each pass."""

import bz2
import gzip
import uuid
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from factory.conformance.reference import decoding
from factory.conformance.reference.decoding import CannotDecode
from factory.spec.sensor import Direction
from factory.spec.variable import Variable


def content_of(path: Path) -> bytes | None:
    """What a compressed file holds; None for a file that is not compressed."""
    with path.open("rb") as stream:
        start = stream.read(3)
    if start[:2] == b"\x1f\x8b":
        return gzip.decompress(path.read_bytes())
    if start == b"BZh":
        return bz2.decompress(path.read_bytes())
    if start[:2] != b"PK":
        return None
    with zipfile.ZipFile(path) as archive:
        if len(members := archive.namelist()) != 1:
            raise CannotDecode("in a zip of several")
        return archive.read(members[0])


def side_by_side(
    variables: Mapping[str, Any], passes: Mapping[Direction, str], declared: Mapping[str, Variable]
) -> netCDF4.Dataset:
    """A data set in memory in which the passes are the steps of one image."""
    result = netCDF4.Dataset(uuid.uuid4().hex, "w", diskless=True)
    result.createDimension("pass", len(passes))
    codes = [1 if direction == "ascending" else 2 for direction in passes]
    result.createVariable("pass", "i1", ("pass",))[:] = codes
    for key, own in declared.items():
        names = [template.replace("{name}", own.name or "") for template in passes.values()]
        if own.name in result.variables or not all(name in variables for name in names):
            continue
        first, images = variables[names[0]], [variables[name][:] for name in names]
        attributes, dimensions = dict(first.__dict__), ("pass", *first.dimensions)
        for dimension in set(first.dimensions) - set(result.dimensions):
            result.createDimension(dimension, first.shape[first.dimensions.index(dimension)])
        values = np.stack(images)
        if key in ("latitude", "longitude"):
            values = _known(decoding.unpacked(image, attributes, own) for image in images)
            attributes, dimensions = {}, first.dimensions
        fill = attributes.pop("_FillValue", None)
        copy = result.createVariable(own.name or "", values.dtype, dimensions, fill_value=fill)
        copy[:] = values
        copy.setncatts({name: value for name, value in attributes.items() if name[0] != "_"})
    return result


def _known(positions: Iterable[Any]) -> Any:
    """A pass leaves out the positions that it did not see."""
    return np.fmax.reduce(list(positions))
