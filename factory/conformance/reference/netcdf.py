"""A NetCDF or HDF5 file of a sensor: its locations, and all samples of some of them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from factory.conformance.reference import decoding, unpacking
from factory.conformance.reference.declared import Values
from factory.conformance.reference.decoding import CannotDecode
from factory.spec.sensor import Direction
from factory.spec.variable import Variable

_NAMES = {"latitude": ("lat", "latitude"), "longitude": ("lon", "longitude"), "time": ("time",)}
_UNITS = {
    "latitude": r"degrees?_?n(orth)?",
    "longitude": r"degrees?_?e(ast)?",
    "time": r"\w+ since .*",
}

# The attributes that mark a ragged file, and the names that do where the attributes are missing.
_RAGGED = {"sample_dimension": "row_size", "instance_dimension": "locationIndex"}
_SMALL = 20_000

Index = dict[str, Values]
"""The place of each of some samples along each dimension."""


@contextmanager
def opened(
    path: Path, declared: dict[str, Variable], passes: Mapping[Direction, str] | None = None
) -> Iterator["NetcdfFile"]:
    content = unpacking.content_of(path)
    try:
        dataset = netCDF4.Dataset(path, memory=content)
    except OSError:
        raise CannotDecode("not in NetCDF") from None
    with ExitStack() as stack:
        stack.enter_context(dataset).set_auto_maskandscale(False)
        if passes:
            dataset = unpacking.side_by_side(dict(_all_variables(dataset, "")), passes, declared)
            stack.enter_context(dataset).set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        yield NetcdfFile(dataset, declared)


class NetcdfFile:
    """An open file. `declared` may name its latitude, longitude and time."""

    def __init__(self, dataset: netCDF4.Dataset, declared: dict[str, Variable]) -> None:
        self.variables, self._declared = dict(_all_variables(dataset, "")), declared
        self._small: dict[Variable, Values] = {}
        self.lat, self.lon = self.coordinate("latitude"), self.coordinate("longitude")
        self.space = self.sizes(self.lat) | self.sizes(self.lon)
        self.chosen: dict[str, int] = {}

    def select(self, name: str, value: float | str) -> None:
        """Read only one place along a dimension: by its coordinate, or without one by number."""
        if name not in self.variables and not isinstance(value, str):
            self.chosen[name] = int(value)
            return
        coordinate = Variable(name=name, ignore=("valid_range",))
        along = list(self.sizes(coordinate)) if name in self.variables else []
        if along != [name] or name in self.space or isinstance(value, str):
            raise CannotDecode("with a selection by a label")
        self.chosen[name] = int(np.nanargmin(abs(self.whole(coordinate).astype(float) - value)))

    def coordinate(self, role: str) -> Variable:
        if (own := self._declared.get(role)) is not None:
            if own.optional and own.name not in self.variables:
                return Variable(from_name=True, plus=own.plus)
            return own
        names = [n for n in self.variables if n.rpartition("/")[2].lower() in _NAMES[role]]
        names = names or [
            name
            for name, stored in self.variables.items()
            if re.fullmatch(_UNITS[role], str(stored.__dict__.get("units")).lower())
            or str(stored.__dict__.get("standard_name")) == role
        ]
        if names == ["time"] and "valid_time" in self.variables:
            names = ["valid_time"]
        if not names:
            raise CannotDecode("on a projected grid")
        return Variable(name=min(names, key=lambda name: "/" in name), ignore=("valid_range",))

    def attributes(self, declared: Variable) -> dict[str, Any]:
        return dict(self.variables[declared.name or ""].__dict__)

    def sizes(self, declared: Variable) -> dict[str, int]:
        """A variable's dimensions, without the one along which the letters of a text run."""
        own = self.variables[declared.name or ""]
        sizes = dict(zip(own.dimensions, own.shape, strict=True))
        if own.dtype == "S1" and own.ndim > 1:
            numeric = (v.dimensions for v in self.variables.values() if v.dtype != "S1")
            if not any(own.dimensions[-1] in dimensions for dimensions in numeric):
                sizes.popitem()
        return sizes

    def values(self, declared: Variable, at: Index) -> Values:
        """A variable's decoded values at some samples. Of a large one, only their box is read."""
        sizes = self.sizes(declared)
        places = [at.get(name, np.array([self.chosen.get(name, 0)])) for name in sizes]
        box: Values | None
        if math.prod(sizes.values()) > _SMALL:
            box = self._decoded(declared, tuple(slice(p.min(), p.max() + 1) for p in places))
            places = [place - place.min() for place in places]
        elif (box := self._small.get(declared)) is None:
            box = self._small[declared] = self._decoded(declared, ...)
        shape = np.broadcast_shapes(*(place.shape for place in at.values()))
        return np.broadcast_to(box[tuple(places)], shape)

    def _decoded(self, declared: Variable, box: Any) -> Values:
        own = self.variables[declared.name or ""]
        stored = np.asarray(own[box])
        if own.ndim > len(self.sizes(declared)):
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        return decoding.unpacked(stored, own.__dict__, declared)

    @cached_property
    def axes(self) -> tuple[Values, Values]:
        """The latitudes and longitudes, each as long as the dimensions that it lies on."""
        everywhere = dict(
            zip(self.space, np.indices(list(self.space.values()), sparse=True), strict=True)
        )
        lat, lon = (
            self._decoded(own, ...)
            if self.space and list(self.sizes(own)) == list(self.space)
            else self.values(own, {name: everywhere[name] for name in self.sizes(own)})
            for own in (self.lat, self.lon)
        )
        if (counter := self._marked("sample_dimension")) is not None:
            lat = np.where(np.nan_to_num(self.values(counter, everywhere)) > 0, lat, np.nan)
        return lat, lon

    def place_of(self, locations: Values) -> Index:
        """The place of locations that are numbered through the file's spatial dimensions."""
        if not self.space:
            return {"": locations}
        return dict(
            zip(self.space, np.unravel_index(locations, list(self.space.values())), strict=True)
        )

    def samples_of(self, locations: Values, moisture: Variable) -> tuple[Values, Index]:
        """All samples of some locations: each one's place among these, and in the file."""
        along = [n for n, size in self.sizes(moisture).items() if n not in self.space and size != 1]
        along = [name for name in along if name not in self.chosen]
        steps: Sequence[Values]
        if (counter := self._marked("sample_dimension")) is not None:
            counts = np.nan_to_num(self.whole(counter)).astype(int)
            steps = [np.arange(counts[:at].sum(), counts[: at + 1].sum()) for at in locations]
        elif (pointer := self._marked("instance_dimension")) is not None:
            owner = self.whole(pointer)
            steps = [np.flatnonzero(owner == at) for at in locations]
        else:
            steps = [np.arange(self.sizes(moisture)[along[0]] if along else 1)] * locations.size
        which = np.repeat(np.arange(locations.size), [len(own) for own in steps])
        return which, self.place_of(locations[which]) | dict.fromkeys(along, np.concatenate(steps))

    def whole(self, declared: Variable) -> Values:
        return self.values(
            declared, {n: np.arange(size) for n, size in self.sizes(declared).items()}
        )

    def _marked(self, attribute: str) -> Variable | None:
        """The variable that ties the samples of a ragged file to their locations."""
        if len(self.space) != 1:
            return None
        marks = {
            mark: name
            for name, own in reversed(self.variables.items())
            for mark in _RAGGED.keys() & own.ncattrs()
        }
        marks = marks or {mark: name for mark, name in _RAGGED.items() if name in self.variables}
        return Variable(name=marks[attribute]) if attribute in marks else None


def _all_variables(group: netCDF4.Dataset, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _all_variables(inner, f"{prefix}{name}/")
