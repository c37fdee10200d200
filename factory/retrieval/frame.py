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
from factory.io.read.formats.variables import held
from factory.io.read.layouts import Space
from factory.io.read.maps import map_at
from factory.io.read.opening import open_file
from factory.methods.neighbours import NeighbourTree
from factory.spec.retrieval import Role
from factory.spec.variable import Variable

# The numbers are those of EUMETSAT's orbits, where 1 goes with rising latitudes.
_WORDS: dict[Role, dict[bytes, float]] = {
    "direction": {b"d": 0, b"descending": 0, b"a": 1, b"ascending": 1},
    "side": {b"l": 0, b"left": 0, b"r": 1, b"right": 1},
}
_SERIES_REACH_KM, _SERIES_REACH_DAYS = 50, 0.5


@dataclass(frozen=True)
class Frame:
    """A file as a retrieval's input.

    The first of `leading` that it has gives the samples. Other files lie under `root`.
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
        return Space(self.file, self._position("latitude"), self._position("longitude"))

    def _position(self, role: Role) -> Field:
        """The file's latitude or longitude, or the number that the user gives in its place."""
        if not isinstance(degrees := self.inputs.get(role), float):
            return self.coordinate(role)
        sizes = self.file.coordinate(role, None).sizes if self.file.candidates(role) else {}
        if np.prod(list(sizes.values())) > 1:
            problem = f"it has several locations, so one number cannot be their {role}"
            raise self.file.error(f"{problem}. Remove retrieval.inputs.{role}.")
        stored = held(role, " ".join(sizes), np.full(list(sizes.values()), degrees))
        return Field(stored, Variable(name=role))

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
            return self._from_other_file(role, declared)
        field = self.field(role)
        values = self.file.in_declared_units(field, self._numbers(role, field))
        if self.mark and field.sizes == self.space.sizes:
            return values[self.location]
        return self._spread(values, field.sizes, field.name)

    def _numbers(self, role: Role, field: Field) -> Float64:
        values = field.decode(field.raw())
        if role in _WORDS:
            return self._two_kinds(role, field.name, values)
        if values.dtype.kind == "S":
            cause = field.attributes.get("not_numeric", "it is text")
            raise self.file.error(f"{field.name}, {cause}.")
        return values

    def _two_kinds(self, role: Role, name: str, values: Array) -> Float64:
        """The direction or the side, from words or from two numbers of which one is above 0."""
        words = _WORDS[role]
        remedy = f"A {role} is 0 or 1, or one of: {b', '.join(words).decode()}."
        if values.dtype.kind == "S":
            found, which = np.unique(np.char.lower(np.char.strip(values)), return_inverse=True)
            if unknown := [word for word in found if word and word not in words]:
                text = unknown[0].decode(errors="replace")
                raise self.file.error(f"{name} holds {text!r}. {remedy}")
            return np.array([words.get(word, np.nan) for word in found])[which]
        codes = np.unique(values[np.isfinite(values)])
        if np.unique(codes > 0).size < codes.size:
            listed = ", ".join(f"{code:g}" for code in codes[:4])
            raise self.file.error(f"{name} holds {listed}. {remedy}")
        return values

    def _from_other_file(self, role: Role, declared: Variable) -> Float64:
        """An input from a map, or from the nearest place and time of some series."""
        with open_file(self.root / (declared.file or "")) as file:
            other = Frame(
                file, self.root, {role: declared.model_copy(update={"file": None})}, (role,)
            )
            samples, locations = (np.prod(list(of.sizes.values())) for of in (other, other.space))
            if samples > locations and file.candidates("time") and not declared.by:
                return self._collocated(other, role)
        lat, lon = map(np.nan_to_num, self.positions)
        return map_at(self.root, declared, lat, lon)[:, 0]

    def _collocated(self, other: "Frame", role: Role) -> Float64:
        values = other.read([role])[role]
        lat, lon = other.space.coordinates()
        has_values = np.bincount(other.location[np.isfinite(values)], minlength=lat.size) > 0
        finder = NeighbourTree(np.where(has_values, lat, np.nan), lon)
        nearest = finder(*self.space.coordinates(), _SERIES_REACH_KM)[0][self.location]
        series = other.location, other.time, values
        found = _nearest_in_time(*series, nearest, self.time, _SERIES_REACH_DAYS)
        if np.isnan(found).all():
            raise other.file.error(
                f"it has no {role} within {_SERIES_REACH_KM} km and {24 * _SERIES_REACH_DAYS:g} "
                f"hours of any sample of {self.file.path.name}. Check the places and the years."
            )
        return found

    def _spread(self, values: Array, sizes: Mapping[str, int], name: str) -> Array:
        own = [dimension for dimension in sizes if dimension in self.sizes]
        if values.size != np.prod([sizes[dimension] for dimension in own]):
            raise self.file.error(f"{name} should lie on the dimensions {', '.join(self.sizes)}.")
        values = values.reshape([sizes[dimension] for dimension in own])
        values = values.transpose([own.index(d) for d in self.sizes if d in own])
        shape = [size if dimension in own else 1 for dimension, size in self.sizes.items()]
        return np.broadcast_to(values.reshape(shape), list(self.sizes.values())).ravel()


def _nearest_in_time(
    location: Int64, time: Float64, values: Float64, at: Int64, when: Float64, window_days: float
) -> Float64:
    """For each location `at` and time `when`, the nearest value of that location, or NaN."""
    from scipy.spatial import cKDTree  # slow to import

    known, asked = np.isfinite(time + values), np.isfinite(when)
    apart = 4 * window_days  # so that the search never strays to another location
    tree = cKDTree(np.column_stack([location[known] * apart, time[known]]))
    wanted = np.column_stack([at[asked] * apart, when[asked]])
    _, index = tree.query(wanted, distance_upper_bound=window_days + 1e-9)
    found = np.full(when.size, np.nan)
    found[asked] = np.append(values[known], np.nan)[index]
    return found
