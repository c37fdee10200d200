"""`export`: a record, or a cut of it, in another format and in bounded memory."""

import itertools
import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.grid import Extent, Pixels
from factory.core.progress import Progress
from factory.io import manifest
from factory.io.files import absolute, sha256_of
from factory.io.write.metadata import fixed_creation_time
from factory.spec.base import date_of
from factory.viewing.areas import read_features
from factory.viewing.options import ExportOptions
from factory.viewing.places import footprints
from factory.viewing.record import BLOCK_VALUES, Record, extent_around, image_points
from factory.viewing.refusals import refusal
from factory.viewing.variables import RecordVariable

# A GeoTIFF's tiles are multiples of 16 pixels wide.
_TILE_UNIT, _IMAGE_TILE, _SERIES_TILE = 16, 256, 64
_CHUNK_VALUES = 2**18

BlockWindow = tuple[slice, slice, slice]


@dataclass(frozen=True, eq=False)
class Cut:
    """What is exported. Pixels of the extent that are not `inside` are left empty."""

    record: Record
    variables: list[RecordVariable]
    steps: Int64
    extent: Extent
    inside: Array
    left_out: list[str]

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.steps.size, len(self.extent.rows), len(self.extent.columns)

    @cached_property
    def _by_image(self) -> bool:
        return self.record.prefers_images(self.steps, image_points(self.extent)[self.inside])

    @property
    def tile(self) -> int:
        """The side of the squares in which the pixels are stored."""
        if self._by_image:
            return _IMAGE_TILE
        side = math.isqrt(BLOCK_VALUES // self.steps.size) // _TILE_UNIT * _TILE_UNIT
        return min(max(side, _TILE_UNIT), _SERIES_TILE)

    @property
    def chunk(self) -> tuple[int, int, int]:
        """The shape of a stored chunk. No chunk is written twice."""
        n_steps, height, width = self.shape
        height, width = min(self.tile, height), min(self.tile, width)
        length = 1 if self._by_image else min(_CHUNK_VALUES // (height * width), n_steps)
        return length, height, width

    def blocks(self, progress: Progress) -> Iterator[tuple[BlockWindow, list[Array]]]:
        """Each variable's values in each window that holds a pixel of the record."""
        windows, gpi = self._windows(), image_points(self.extent)
        progress("export", 0, len(windows))
        for done, (time, rows, columns) in enumerate(windows, start=1):
            steps, inside = self.steps[time], self.inside[rows, columns]
            read = self.record.read(self.variables, steps, gpi[rows, columns][inside])
            blocks = [np.full((steps.size, *inside.shape), v.fill, v.dtype) for v in self.variables]
            for block, values in zip(blocks, read, strict=True):
                block[:, inside] = values
            yield (time, rows, columns), blocks
            progress("export", done, len(windows))

    def _windows(self) -> list[BlockWindow]:
        """Strips of single images, or tiles of whole series: whichever the record reads best."""
        n_steps, _, width = self.shape
        size = n_steps, self.tile, self.tile
        if self._by_image:
            size = 1, max(BLOCK_VALUES // width // self.tile, 1) * self.tile, width
        times, rows, columns = (
            [slice(first, min(first + step, length)) for first in range(0, length, step)]
            for length, step in zip(self.shape, size, strict=True)
        )
        tiles = [tile for tile in itertools.product(rows, columns) if self.inside[tile].any()]
        return [(time, *tile) for time in times for tile in tiles]


def choose_cut(record: Record, options: ExportOptions, one_variable: bool) -> Cut:
    variables = [record.variable(None)] if one_variable else list(record.variables.values())
    if options.variable:
        names = dict.fromkeys(name.strip() for name in options.variable.strip("[]").split(","))
        variables = [record.variable(name) for name in names]
    if one_variable and len(variables) > 1:
        raise refusal("variable", "a GeoTIFF holds one variable.", "Export each to its own file.")
    if options.area and options.region:
        raise refusal("region", "area= already chooses the pixels.", "Give one of the two.")
    steps = record.steps_in(options.days())
    if not options.area:
        extent = record.extent_in(options.region)
        return Cut(record, variables, steps, extent, record.holds(image_points(extent)), [])
    places, missed = footprints(record, read_features(absolute(options.area), options.crs))
    gpi = np.concatenate([place.gpi for place in places])
    extent = extent_around(Pixels(record.grid, gpi))
    return Cut(record, variables, steps, extent, np.isin(image_points(extent), gpi), missed)


def provenance(cut: Cut, options: Sequence[str]) -> dict[str, Any]:
    """The record's global attributes, with the cut's own bounds, and how it was made."""
    record, days = cut.record, cut.record.days_covered(cut.steps)
    now = fixed_creation_time() or datetime.now(UTC)
    command = f"smfactory {version('smfactory')}, export {shlex.join(options)}"
    history = [record.attributes.get("history"), f"{now:%Y-%m-%dT%H:%M:%SZ} {command}"]
    west, south, east, north = cut.extent.box
    attributes = {
        **record.attributes,
        "Conventions": "CF-1.8",
        "history": "\n".join(str(line) for line in history if line),
        "source_record": record.title,
        "time_coverage_start": str(date_of(days[0])),
        "time_coverage_end": str(date_of(days[-1])),
        "geospatial_lon_min": west,
        "geospatial_lat_min": south,
        "geospatial_lon_max": east,
        "geospatial_lat_max": north,
    }
    attributes.setdefault("title", record.title)
    stated = str(attributes.pop("key_variables", "")).split(",")
    if kept := [variable.name for variable in cut.variables if variable.name in stated]:
        attributes["key_variables"] = ",".join(kept)
    if builds := [part.build for part in record.parts if part.build]:
        digests = (sha256_of(build / manifest.NAME) for build in builds)
        attributes["source_manifest_sha256"] = " ".join(digests)
    if record.notes:
        attributes["notes"] = "; ".join(record.notes)
    return attributes
