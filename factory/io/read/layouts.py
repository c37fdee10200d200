"""Layouts: the ways in which locations, times and values are arranged in a file.

Every layout answers the same two questions: where are your locations, and which samples do these
ones have. Samples come in batches of bounded size, and a variable is read only when asked for.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.io.read.fields import Field, File
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.variables import MAX_LOCATIONS, MAX_STEPS
from factory.methods.neighbours import LARGE_GRID
from factory.spec.sensor import Layout

BATCH = 500_000
_RAGGED_MARKS: dict[Layout, str] = {
    "contiguous_ragged": "sample_dimension",
    "indexed_ragged": "instance_dimension",
    "stations": "instance_dimension",
}


@dataclass(frozen=True)
class Batch:
    """The part of a file that is read at once, as rows of `width` samples. It holds no values.

    `slot` gives each row's place among the locations asked for. What `raw` reads of a variable
    broadcasts to (rows, width).
    """

    slot: Int64
    width: int
    raw: Callable[[Field], Array]

    def spread(self, values: Array) -> Array:
        """A value for each sample, from anything shaped like `raw`."""
        if values.size == self.slot.size * self.width:
            return values.reshape(-1)
        return np.broadcast_to(values, (self.slot.size, self.width)).flatten()


@dataclass(frozen=True)
class Space:
    """The dimensions that the coordinates span, flattened into a list of locations."""

    file: File
    latitude: Field
    longitude: Field

    @cached_property
    def sizes(self) -> dict[str, int]:
        sizes = self.latitude.sizes | self.longitude.sizes
        if math.prod(sizes.values()) > MAX_LOCATIONS:
            raise self.file.error(f"it declares more than {MAX_LOCATIONS:,} locations.")
        return sizes

    @cached_property
    def axes(self) -> tuple[Float64, Float64]:
        """Latitude and longitude, shaped so that they broadcast over the locations."""
        order = [*self.sizes, None]
        fields = self.latitude, self.longitude
        lat, lon = (axis.decode(_arranged(axis, {}, order))[..., 0] for axis in fields)
        if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
            raise self.file.error(
                f"{self.latitude.name} and {self.longitude.name} are not degrees on the Earth. "
                "If that is a fill value, list it under the coordinate's `missing`."
            )
        return lat, lon

    def coordinates(self) -> tuple[Float64, Float64]:
        lat, lon = np.broadcast_arrays(*self.axes)
        return lat.ravel(), lon.ravel()

    def positions(self, locations: Int64) -> tuple[Float64, Float64]:
        """Latitude and longitude of some locations, without listing all."""
        lat, lon = np.broadcast_arrays(*self.axes)
        if lat.ndim == 2 and not lat.flags.c_contiguous:  # `flat` is slow on the axes of a grid
            row = locations // lat.shape[1]
            column = locations - row * lat.shape[1]
            return lat[row, column], lon[row, column]
        return lat.flat[locations], lon.flat[locations]

    def other_dimensions(self, field: Field) -> list[str]:
        return [name for name, size in field.sizes.items() if name not in self.sizes and size != 1]

    def other_dimension(self, field: Field) -> str | None:
        """The one dimension of a variable, if any, that is not a location."""
        if len(others := self.other_dimensions(field)) > 1:
            raise self.file.error(
                f"{field.name} has the dimensions {', '.join(others)} beside its locations; "
                "only one, time, can be read. Choose along the others with `select`."
            )
        return others[0] if others else None


@dataclass(frozen=True)
class LocationBox:
    """Some locations of a space, in any order. The box around them is what is read."""

    space: Space
    locations: Int64
    _places: dict[tuple[str, ...], Int64 | None] = field(default_factory=dict)

    @cached_property
    def _positions(self) -> dict[str, Array]:
        positions, rest = {}, self.locations
        for name, size in reversed(self.space.sizes.items()):
            before = rest // size
            positions[name], rest = rest - before * size, before
        return positions

    @cached_property
    def _box(self) -> dict[str, slice]:
        return {name: slice(at.min(), at.max() + 1) for name, at in self._positions.items()}

    @property
    def extent(self) -> int:
        return math.prod(int(side.stop - side.start) for side in self._box.values())

    def read(self, field: Field, along: str | None = None, steps: slice = slice(None)) -> Array:
        """A variable's values as (locations, steps); a dimension that it lacks has length 1."""
        if (other := self.space.other_dimension(field)) not in (along, None):
            raise self.space.file.error(
                f"{field.name} runs along {other}, which the soil moisture does not. "
                "Choose along it with `select`, or for a climatology declare `by`."
            )
        spanned = tuple(name for name in field.sizes if name in self._box)
        block = _arranged(field, self._box | ({along: steps} if along else {}), [*spanned, along])
        block = block.reshape(-1, block.shape[-1])
        if spanned not in self._places:
            self._places[spanned] = self._places_in(spanned, len(block))
        if (places := self._places[spanned]) is None:
            return block
        return block.take(places, axis=0) if block.flags.c_contiguous else block[places]

    def _places_in(self, spanned: tuple[str, ...], size: int) -> Int64 | None:
        """Each location's place in the flattened box; None if the box is just the locations."""
        if not spanned:
            return None
        places: Any = 0
        for name in spanned:
            side = self._box[name]
            places = places * (side.stop - side.start) + (self._positions[name] - side.start)
        return None if size == places.size and (np.diff(places) == 1).all() else places


def _arranged(field: Field, box: Mapping[str, slice], order: Sequence[str | None]) -> Array:
    """A box of a variable with these dimensions; one that it lacks has length 1."""
    own = [name for name in field.sizes if name in order]
    block = field.raw(tuple(box.get(n, slice(None)) if n in own else 0 for n in field.sizes) or ...)
    block = block.transpose([own.index(name) for name in order if name in own])
    return block[tuple(slice(None) if name in own else None for name in order)]


@dataclass(frozen=True)
class Arrangement(ABC):
    """The reader of one layout."""

    space: Space

    def coordinates(self) -> tuple[Float64, Float64]:
        """Latitude and longitude of every location; NaN for one that is unused."""
        return self.space.coordinates()

    @abstractmethod
    def batches(self, locations: Int64) -> Iterator[Batch]:
        """The samples of `locations`, which may repeat. Those of a series are in rising order."""


def layout_of(space: Space, moisture: Field) -> Layout:
    """The layout that a file has by its own account."""
    if MARK in space.file.variables:
        return "stations"
    for layout, mark in _RAGGED_MARKS.items():
        if space.file.marked(mark):
            return layout
    if space.file.format == "GRIB" or space.latitude.sizes != space.longitude.sizes:
        return "grid"
    if space.other_dimensions(moisture) or not space.sizes:
        return "orthogonal" if len(space.sizes) <= 1 else "grid"
    return "swath"


def arrange(layout: Layout, space: Space, moisture: Field) -> Arrangement:
    """The reader for a declared layout. A file that is laid out otherwise is an error."""
    file = space.file
    if layout in _RAGGED_MARKS and (mark := file.marked(_RAGGED_MARKS[layout])):
        return (_ContiguousRagged if layout == "contiguous_ragged" else _IndexedRagged)(space, mark)
    if layout in _RAGGED_MARKS or set(space.sizes) - set(moisture.sizes):
        found = layout_of(space, moisture)
        if found != layout and (found in _RAGGED_MARKS or layout in _RAGGED_MARKS):
            declared = f"the sensor declares source.layout={layout}"
            raise file.error(f"its layout is {found}, but {declared}.")
        raise file.error(
            f"{moisture.name} does not lie on the dimensions of {space.latitude.name} and "
            f"{space.longitude.name}. Check the sensor's variables."
        )
    return _Dense(space, moisture, by_location=layout == "orthogonal")


@dataclass(frozen=True)
class _Dense(Arrangement):
    """Swaths, grids and orthogonal series: every location has every time step."""

    moisture: Field
    by_location: bool

    def batches(self, locations: Int64) -> Iterator[Batch]:
        along = self.space.other_dimension(self.moisture)
        if (length := self.moisture.sizes[along] if along else 1) > MAX_STEPS:
            raise self.space.file.error(f"it declares more than {MAX_STEPS:,} time steps.")
        for slots, window, steps in self._parts(locations, length) if length else ():
            raw = partial(window.read, along=along, steps=steps)
            yield Batch(slots, steps.stop - steps.start, raw)

    def _parts(self, locations: Int64, length: int) -> Iterator[tuple[Int64, LocationBox, slice]]:
        """Cut across the direction in which such files are chunked."""
        if self.by_location:
            groups = _runs(np.maximum(np.diff(locations, prepend=locations[0]), 1) * length)
        else:
            groups = _strips(locations)
        for slots in groups:
            window = LocationBox(self.space, locations[slots])
            stride = BATCH if self.by_location else max(BATCH // max(window.extent, slots.size), 1)
            for start in range(0, length, stride):
                yield slots, window, slice(start, min(start + stride, length))


@dataclass(frozen=True)
class _ContiguousRagged(Arrangement):
    """Each location's samples lie together; `mark` counts them."""

    mark: Field

    @cached_property
    def _counts(self) -> Int64:
        counts = np.nan_to_num(self.mark.decode(self.mark.raw())).astype(np.int64)
        dimension = self.mark.attributes["sample_dimension"]
        length = max(v.sizes.get(dimension, 0) for v in self.space.file.variables.values())
        if (counts < 0).any() or counts.sum() > length:
            raise self.space.file.error(f"{self.mark.name} counts samples that the file lacks.")
        return counts

    def coordinates(self) -> tuple[Float64, Float64]:
        lat, lon = self.space.coordinates()
        return np.where(self._counts > 0, lat, np.nan), lon

    def batches(self, locations: Int64) -> Iterator[Batch]:
        counts, ends = self._counts[locations], np.cumsum(self._counts)[locations]
        dimension = self.mark.attributes["sample_dimension"]
        for slots in _runs(np.maximum(np.diff(ends, prepend=ends[0]), counts)):
            if (slots := slots[counts[slots] > 0]).size:
                starts, stops = (ends - counts)[slots], ends[slots]
                adjacent = (starts[1:] == stops[:-1]).all()
                rows = None if adjacent else _ranges(starts - starts[0], counts[slots])
                slot, span = np.repeat(slots, counts[slots]), slice(starts[0], stops[-1])
                yield _ragged_batch(self.space, dimension, locations, slot, span, rows)


@dataclass(frozen=True)
class _IndexedRagged(Arrangement):
    """Samples lie in any order; `mark` gives each one's location."""

    mark: Field

    def batches(self, locations: Int64) -> Iterator[Batch]:
        ((dimension, length),) = self.mark.sizes.items()
        if length > 100 * MAX_STEPS:
            raise self.space.file.error(f"it declares more than {100 * MAX_STEPS:,} samples.")
        for start in range(0, length, BATCH):
            owner = self.mark.raw(slice(start, start + BATCH))
            first = np.searchsorted(locations, owner)
            counts = np.searchsorted(locations, owner, "right") - first
            slot, rows = _ranges(first, counts), np.repeat(np.arange(owner.size), counts)
            if rows.size:
                span = slice(start + rows[0], start + rows[-1] + 1)
                yield _ragged_batch(self.space, dimension, locations, slot, span, rows - rows[0])


def _ragged_batch(
    space: Space, dimension: str, locations: Int64, slot: Int64, span: slice, rows: Int64 | None
) -> Batch:
    """The samples are `rows` of the span, or all of it."""

    def raw(field: Field) -> Array:
        if list(field.sizes) == [dimension]:
            return (field.raw(span) if rows is None else field.raw(span)[rows])[:, None]
        of_location = LocationBox(space, locations).read(field)
        return np.broadcast_to(of_location, (locations.size, 1))[slot]

    return Batch(slot, 1, raw)


def _runs(costs: Int64) -> list[Int64]:
    """Consecutive slots whose costs add up to about one batch."""
    edges = [0, *(np.flatnonzero(np.diff(np.cumsum(costs) // BATCH)) + 1), costs.size]
    return [np.arange(start, stop) for start, stop in pairwise(edges)]


def _strips(locations: Int64) -> list[Int64]:
    """The slots in each strip of an image. Only a very large one has several."""
    if locations.max() < LARGE_GRID:
        return [np.arange(locations.size)]
    strip = locations // LARGE_GRID
    return [np.flatnonzero(strip == number) for number in np.unique(strip)]


def _ranges(starts: Array, counts: Array) -> Int64:
    """arange(start, start + count) for each pair, joined."""
    before = np.cumsum(counts) - counts
    return np.asarray(np.arange(counts.sum()) + np.repeat(starts - before, counts), np.int64)
