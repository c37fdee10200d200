"""A retrieval's inputs, each as a flat array over the samples of one variable."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.calendar import day_of_year_index
from factory.io.read import units
from factory.io.read.fields import Field, File
from factory.io.read.layouts import Space
from factory.io.read.maps import map_at
from factory.spec.retrieval import Role
from factory.spec.variable import Variable


@dataclass(frozen=True)
class Frame:
    """A file as a retrieval's input.

    The first of `leading` that it has gives the samples. Maps lie under `root`.
    """

    file: File
    root: Path
    inputs: Mapping[Role, Variable | float]
    leading: tuple[Role, ...]

    def has(self, role: Role) -> bool:
        declared = self.inputs.get(role)
        if isinstance(declared, Variable):
            return bool(declared.file or self.file.find(declared.name or ""))
        return declared is not None

    def field(self, role: Role) -> Field:
        if not isinstance(declared := self.inputs.get(role), Variable):
            raise self.file.error(f"name its {role} in retrieval.inputs.{role}.name.")
        if not self.file.find(declared.name or ""):
            raise self.file.error(
                f"it has no variable {declared.name!r}. Name another in "
                f"retrieval.inputs.{role}.name; it has: {', '.join(self.file.variables)}."
            )
        return self.file.field(declared)

    def coordinate(self, role: Role) -> Field:
        return self.field(role) if self.has(role) else self.file.coordinate(role, None)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return self.field(next(filter(self.has, self.leading), self.leading[-1])).sizes

    @cached_property
    def space(self) -> Space:
        return Space(self.file, self.coordinate("latitude"), self.coordinate("longitude"))

    @cached_property
    def mark(self) -> Field | None:
        """The variable that ties the samples of a ragged file to their locations."""
        return self.file.marked("sample_dimension") or self.file.marked("instance_dimension")

    @cached_property
    def location(self) -> Int64:
        """Each sample's place in the space's list of locations."""
        sizes = self.space.sizes
        numbers = np.arange(np.prod(list(sizes.values()), dtype=int))
        if self.mark is None:
            return self._spread(numbers.reshape(list(sizes.values())), sizes, "the coordinates")
        marks = np.nan_to_num(self.mark.decode(self.mark.raw())).astype(np.int64)
        if "sample_dimension" in self.mark.attributes and marks.min(initial=0) >= 0:
            marks = np.repeat(numbers, marks)
        if [marks.size] != list(self.sizes.values()) or not np.isin(marks, numbers).all():
            raise self.file.error(f"{self.mark.name} does not fit the file's samples.")
        return marks

    @cached_property
    def positions(self) -> tuple[Float64, Float64]:
        lat, lon = self.space.coordinates()
        return lat[self.location], lon[self.location]

    @cached_property
    def time_axis(self) -> tuple[dict[str, int], Float64]:
        axis = self.coordinate("time")
        calendar = str(axis.attributes.get("calendar", "standard"))
        try:
            return axis.sizes, units.to_days(axis.decode(axis.raw()), axis.units or "", calendar)
        except (ValueError, TypeError) as error:
            raise self.file.error(f"{axis.name}: {error}. Declare retrieval.inputs.time.") from None

    @cached_property
    def time(self) -> Float64:
        sizes, days = self.time_axis
        return self._spread(days, sizes, "the time")

    @property
    def day_of_year(self) -> Int64:
        return day_of_year_index(np.nan_to_num(self.time))

    def read(self, needed: Iterable[Role], optional: Iterable[Role] = ()) -> dict[str, Array]:
        return {role: self._values(role) for role in (*needed, *filter(self.has, optional))}

    def _values(self, role: Role) -> Float64:
        declared = self.inputs.get(role)
        if isinstance(declared, float):
            return np.full(self.location.size, declared)
        if declared and declared.file:
            lat, lon = map(np.nan_to_num, self.positions)
            return map_at(self.root, declared, lat, lon)[:, 0]
        field = self.field(role)
        if (values := field.decode(field.raw())).dtype.kind == "S":
            cause = field.attributes.get("not_numeric", "it is text")
            raise self.file.error(f"{field.name}, {cause}.")
        values = self.file.in_declared_units(field, values)
        if self.mark and field.sizes == self.space.sizes:
            return values[self.location]
        return self._spread(values, field.sizes, field.name)

    def _spread(self, values: Array, sizes: Mapping[str, int], name: str) -> Array:
        own = [dimension for dimension in sizes if dimension in self.sizes]
        if values.size != np.prod([sizes[dimension] for dimension in own]):
            raise self.file.error(f"{name} should lie on the dimensions {', '.join(self.sizes)}.")
        values = values.reshape([sizes[dimension] for dimension in own])
        values = values.transpose([own.index(d) for d in self.sizes if d in own])
        shape = [size if dimension in own else 1 for dimension, size in self.sizes.items()]
        return np.broadcast_to(values.reshape(shape), list(self.sizes.values())).ravel()
