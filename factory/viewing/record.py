"""One product of a finished record, read on demand from whichever files are quicker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.calendar import Cadence, periods
from factory.core.grid import Box, Extent, Grid, Pixels
from factory.spec.base import describe_days
from factory.viewing.discovery import ProductFiles
from factory.viewing.layouts import read_from_cell, read_from_image
from factory.viewing.refusals import refusal, wrong_name
from factory.viewing.variables import RecordVariable

BLOCK_VALUES = 4_000_000
_IMAGES_TO_A_BLOCK = 10
_MANY_BLOCKS = 20  # fewer are read too soon for a progress bar

ReadProgress = Callable[[str, int, int], None]


@dataclass(frozen=True, eq=False)
class RecordBlock:
    """A part of a large request: its places among the steps and pixels, and its values."""

    steps: slice
    pixels: Int64
    values: list[Array]


@dataclass(frozen=True, eq=False)
class Record:
    """A product of a build, of a release with its extensions, or of a folder of official files.

    A step is an index into `days`, which holds the first day of each day, dekad or month.
    `part_of_step` tells which of `parts` holds it. `pixels` is None where the files are images
    alone, which do not list their land.
    """

    product: str
    label: str
    parts: tuple[ProductFiles, ...]
    part_of_step: Int64
    days: Int64
    cadence: Cadence
    extent: Extent
    pixels: Pixels | None
    variables: Mapping[str, RecordVariable]
    attributes: Mapping[str, Any]
    notes: tuple[str, ...]
    progress: ReadProgress | None = None

    @property
    def grid(self) -> Grid:
        return self.extent.grid

    @property
    def title(self) -> str:
        return self.label if self.product == self.label else f"{self.product} of {self.label}"

    @property
    def dates(self) -> Array:
        return self.days.astype("datetime64[D]")

    def variable(self, name: str | None) -> RecordVariable:
        """The variable of this name; by default the soil moisture."""
        if name is None:
            stated = str(self.attributes.get("key_variables", "")).split(",")
            usual = ("sm", "rzsm_1m", *stated, *self.variables)
            name = next(name for name in usual if name in self.variables)
        if name not in self.variables:
            problem = f"{self.product} has no variable {name}."
            raise wrong_name("variable", problem, name, self.variables)
        return self.variables[name]

    def uncertainty_of(self, variable: RecordVariable) -> RecordVariable | None:
        linked = str(variable.attributes.get("ancillary_variables", "")).split()
        usual = f"{variable.name}_uncertainty", variable.name.replace("rzsm_", "uncertainty_")
        for name in (*linked, *usual):
            other = self.variables.get(name)
            if other and other is not variable and other.units == variable.units:
                return other
        return None

    def days_covered(self, steps: Int64) -> range:
        """The days from the start of the first step to the end of the last."""
        first, last = int(self.days[steps[0]]), int(self.days[steps[-1]])
        return range(first, periods(range(last, last + 1), self.cadence)[0].stop)

    def steps_in(self, days: range) -> Int64:
        """The steps that hold any of these days. There must be one."""
        start = max(days.start, int(self.days[0]))
        start = periods(range(start, start + 1), self.cadence)[0].start
        steps = np.flatnonzero((self.days >= min(start, days.start)) & (self.days < days.stop))
        if not steps.size:
            covered = describe_days(self.days_covered(np.arange(self.days.size)))
            problem = f"{self.title} holds none of these days."
            raise refusal("date", problem, f"It runs from {covered}.")
        return steps

    def extent_in(self, region: Box | None) -> Extent:
        """The rectangle of the pixels whose centres lie in a region. It must meet the record."""
        if region is None:
            return self.extent
        extent = self.grid.extent(region)
        if not self.holds(extent.points).any():
            problem = f"it holds no pixel of {self.title}."
            raise refusal("region", problem, f"The record lies within {list(self.extent.box)}.")
        return extent

    def holds(self, gpi: Int64) -> Array:
        """Whether the files have a place for each pixel."""
        if self.pixels is not None:
            return np.isin(gpi, self.pixels.gpi, kind="table")
        row, column = self.extent.place_of(gpi)
        return (row >= 0) & (row < len(self.extent.rows)) & (column < len(self.extent.columns))

    def build_of(self, step: int) -> Path | None:
        """The build or release that made a step; None for official files."""
        return self.parts[int(self.part_of_step[step])].build

    def prefers_images(self, steps: Int64, gpi: Int64) -> bool:
        """Whether the images hold all these steps, in no more files than the cells do."""
        if self.pixels is None:
            return True
        cells = np.flatnonzero(np.bincount(self.grid.cell_of(gpi)))
        n_files = np.isin(cells, list(self.parts[0].cells)).sum()
        return bool(steps.size <= n_files) and all(map(self._image, steps))

    def read(self, variables: Sequence[RecordVariable], steps: Int64, gpi: Int64) -> list[Array]:
        """Each variable as (steps, pixels)."""
        return self._read(variables, steps, gpi, self.prefers_images(steps, gpi))

    def blocks(
        self, variables: Sequence[RecordVariable], steps: Int64, gpi: Int64
    ) -> Iterator[RecordBlock]:
        """What `read` gives, in parts of bounded size. Pixels outside the record are left out."""
        from_images = self.prefers_images(steps, gpi)
        held = np.flatnonzero(self.holds(gpi))
        parts = _by_steps(steps, held) if from_images else self._by_cells(steps, gpi, held)
        for done, (some, pixels) in enumerate(parts):
            self._report(done, len(parts))
            values = self._read(variables, steps[some], gpi[pixels], from_images)
            yield RecordBlock(some, pixels, values)
        self._report(len(parts), len(parts))

    def _by_cells(self, steps: Int64, gpi: Int64, held: Int64) -> list[tuple[slice, Int64]]:
        size = max(1, BLOCK_VALUES // steps.size)
        return [
            (slice(None), held[rows[first : first + size]])
            for rows in self.grid.rows_by_cell(gpi[held]).values()
            for first in range(0, rows.size, size)
        ]

    def _report(self, done: int, total: int) -> None:
        if self.progress and total >= _MANY_BLOCKS:
            self.progress("read", done, total)

    def _image(self, step: int) -> Path | None:
        return self.parts[int(self.part_of_step[step])].images.get(int(self.days[step]))

    def _read(
        self, variables: Sequence[RecordVariable], steps: Int64, gpi: Int64, from_images: bool
    ) -> list[Array]:
        results = [np.full((steps.size, gpi.size), v.fill, v.dtype) for v in variables]
        if steps.size and gpi.size:
            reader = self._from_images if from_images else self._from_cells
            for place, pieces in reader(variables, steps, gpi):
                for result, piece in zip(results, pieces, strict=True):
                    result[place] = piece
        return results

    def _from_images(
        self, variables: Sequence[RecordVariable], steps: Int64, gpi: Int64
    ) -> Iterator[tuple[Any, list[Array]]]:
        for row, step in enumerate(steps):
            if path := self._image(step):
                self.parts[int(self.part_of_step[step])].require_inside([path])
                yield row, read_from_image(path, variables, self.grid, gpi)

    def _from_cells(
        self, variables: Sequence[RecordVariable], steps: Int64, gpi: Int64
    ) -> Iterator[tuple[Any, list[Array]]]:
        by_cell = self.grid.rows_by_cell(gpi)
        for number, part in enumerate(self.parts):
            rows = np.flatnonzero(self.part_of_step[steps] == number)
            days = self.days[steps[rows]]
            for cell, columns in by_cell.items():
                if rows.size and (path := part.cells.get(cell)):
                    pieces = read_from_cell(path, variables, self.grid, days, gpi[columns])
                    yield np.ix_(rows, columns), pieces


def _by_steps(steps: Int64, held: Int64) -> list[tuple[slice, Int64]]:
    size = int(np.clip(BLOCK_VALUES // max(held.size, 1), 1, _IMAGES_TO_A_BLOCK))
    return [(slice(first, first + size), held) for first in range(0, steps.size, size)]


def image_points(extent: Extent) -> Int64:
    """The gpi of an extent's pixels as an image, north up."""
    rows, columns = np.array(extent.rows[::-1]), np.array(extent.columns) % extent.grid.n_columns
    return np.asarray(np.add.outer(rows * extent.grid.n_columns, columns), np.int64)


def extent_around(pixels: Pixels, margin: int = 0) -> Extent:
    """The rectangle around some pixels. It crosses the date line if it then fits a hemisphere."""
    grid, width = pixels.grid, pixels.grid.n_columns
    rows, columns = np.divmod(pixels.gpi, width)
    south, north = max(rows.min() - margin, 0), min(rows.max() + margin + 1, grid.n_rows)
    west, east = max(columns.min() - margin, 0), min(columns.max() + margin + 1, width)
    turned = np.where(columns < width // 2, columns + width, columns)
    if np.ptp(turned) < width // 2 < np.ptp(columns):
        west, east = turned.min() - margin, turned.max() + margin + 1
    return Extent(grid, range(south, north), range(west, east))
