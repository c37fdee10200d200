"""The steps that end in files, and the second pass that turns cells into days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Bool, Int64
from factory.core.series import Flag, Series
from factory.engine.keys import key_of
from factory.engine.steps.base import Cell, Outcome, Step
from factory.io.cache import Cache, Columns, NewEntry
from factory.io.tally import Tally
from factory.io.write.ancillary import write_parameters
from factory.io.write.daily import DailyWriter
from factory.io.write.encoding import encode
from factory.io.write.metadata import Description, Imprint
from factory.io.write.timeseries import write_cell
from factory.methods.derived import period_means
from factory.methods.statistics import mean
from factory.spec.base import describe_days

_BLOCK_DAYS = 32  # of the whole globe: 200 MB


def image_blocks(images: Sequence[range]) -> dict[str, list[range]]:
    """The images that are stored together, by the name of their block."""
    blocks = groupby(images, lambda days: days.start // _BLOCK_DAYS)
    return {f"days/{number}": list(block) for number, block in blocks}


def _written(cell: Cell, region: grid.Box | None) -> Bool:
    return grid.points_in_box(cell.gpi, region) if region else np.ones(cell.gpi.size, bool)


@dataclass(frozen=True)
class WriteProduct(Step):
    """Writes the time series, and stores the steps in `images` for the second pass."""

    description: Description
    region: grid.Box | None
    images: tuple[range, ...]

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        product, written = self.description.product, _written(cell, self.region)
        layers = self.layers(values[0], written)
        encoded = {
            name: encode(layers[variable.layer][0], variable, layers[variable.layer][1])
            for name, variable in product.variables.items()
        }
        file = write_cell(cell.out, self.description, cell.gpi[written], encoded)
        series = layers[product.variables[product.main_variable].layer][0]
        summary = {"mean": mean(series.sm), "count": (series.sm == series.sm).sum(axis=1)}
        return Outcome(summary, _account(series), [file], self._blocks(encoded))

    def layers(self, value: Any, points: Bool) -> dict[str | None, tuple[Series, Array | None]]:
        """Each layer with a column for each time step, and for means the number of values."""
        layers: dict[str | None, Series] = value if isinstance(value, dict) else {None: value}
        if self.description.product.cadence == "daily":
            return {
                n: (s.during(self.description.days).at(points), None) for n, s in layers.items()
            }
        return {n: period_means(s.at(points), self.description.periods) for n, s in layers.items()}

    def _blocks(self, encoded: Mapping[str, Array]) -> Iterator[tuple[str, Columns]]:
        starts = np.array([period.start for period in self.description.periods])
        for name, images in image_blocks(self.images).items():
            at = np.searchsorted(starts, [image.start for image in images])
            columns = slice(at[0], at[-1] + 1) if np.ptp(at) + 1 == at.size else at
            yield name, {key: values[:, columns].T for key, values in encoded.items()}

    def describe(self) -> str:
        days, cadence = describe_days(self.description.days), self.description.product.cadence
        return f"time series of {days}, and {len(self.images):,} {cadence} files"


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
        return Outcome({"gpi": gpi}, files=[file])

    def describe(self) -> str:
        return f"store them in parameters/{self.series}"


@dataclass(frozen=True)
class DailyFiles:
    """A task of the second pass: one block of days, gathered from the entries of all cells."""

    description: Description
    block: str
    days: list[range]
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
