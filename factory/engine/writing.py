"""The steps that end in files, and the second pass that turns cells into days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from factory.engine.keys import key_of
from factory.engine.steps import Cell, Outcome, Step
from factory.io.cache import Cache, Columns, NewEntry
from factory.io.tally import Tally
from factory.io.write.ancillary import write_parameters
from factory.io.write.daily import DailyWriter
from factory.io.write.encoding import encode
from factory.io.write.metadata import Description, Imprint
from factory.io.write.timeseries import write_cell
from factory.methods import grid
from factory.methods.arrays import Array, Bool, Int64
from factory.methods.series import Flag, Series
from factory.methods.statistics import mean
from factory.spec.base import describe_days

_BLOCK_DAYS = 32  # of the whole globe: 200 MB


def day_blocks(days: Sequence[int]) -> dict[str, list[int]]:
    """The days that are stored together, by the name of their block."""
    return {f"days/{n}": list(block) for n, block in groupby(days, lambda day: day // _BLOCK_DAYS)}


def _written(cell: Cell, region: grid.Box | None) -> Bool:
    return grid.points_in_box(cell.gpi, region) if region else np.ones(cell.gpi.size, bool)


@dataclass(frozen=True)
class WriteProduct(Step):
    """Writes the time series, and stores the days of the daily files for the second pass."""

    description: Description
    region: grid.Box | None
    daily_files: tuple[int, ...]

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        description, written = self.description, _written(cell, self.region)
        series: Series = values[0].during(description.days).at(written)
        variables = description.product.variables
        encoded = {name: encode(series, variable) for name, variable in variables.items()}
        file = write_cell(cell.out, description, cell.gpi[written], series.days, encoded)
        summary = {"mean": mean(series.sm), "count": (series.sm == series.sm).sum(axis=1)}
        return Outcome(summary, _account(series), [file], self._blocks(encoded))

    def _blocks(self, encoded: Mapping[str, Array]) -> Iterator[tuple[str, Columns]]:
        for name, days in day_blocks(self.daily_files).items():
            columns = np.array(days) - self.description.days.start
            yield name, {key: values.take(columns, axis=1).T for key, values in encoded.items()}

    def describe(self) -> str:
        days = describe_days(self.description.days)
        return f"time series of {days}, and {len(self.daily_files):,} daily files"


def _account(series: Series) -> Tally:
    """Why each empty pixel-day is empty; of several flags, the lowest counts."""
    tally = Tally(series.count())
    flagged = series.flag[series.flag != 0]
    tally.note("empty: not observed", series.sm.size - tally.kept - flagged.size)
    for bits, count in enumerate(np.bincount(flagged)):
        if count:
            tally.note(f"empty: {Flag(bits & -bits).reason}", count)
    return tally


@dataclass(frozen=True)
class WriteParameters(Step):
    series: str
    summary: str
    imprint: Imprint
    region: grid.Box | None

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        written = _written(cell, self.region)
        columns = {name: column[written] for name, column in values[0].items()}
        gpi = cell.gpi[written]
        file = write_parameters(cell.out, self.imprint, self.series, self.summary, gpi, columns)
        return Outcome({}, files=[file])

    def describe(self) -> str:
        return f"store the curves in parameters/{self.series}"


@dataclass(frozen=True)
class DailyFiles:
    """A task of the second pass: one block of days, gathered from the entries of all cells."""

    description: Description
    block: str
    days: list[int]
    cells: tuple[str, ...]
    gpi: Int64
    out: Path

    @property
    def key(self) -> str:
        return key_of("daily files", self.block, self.cells)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        variables, start = self.description.product.variables, 0
        shape = (len(self.days), self.gpi.size)
        images = {name: np.empty(shape, variable.dtype) for name, variable in variables.items()}
        for key in self.cells:
            for name, values in cache.read(key, self.block).items():
                images[name][:, start : start + values.shape[1]] = values
            start += values.shape[1]
        writer = DailyWriter(self.out, self.description, self.gpi)
        for index, day in enumerate(self.days):
            values_of_day = {name: image[index] for name, image in images.items()}
            entry.receipt.outputs.append(writer.write(day, values_of_day))
