"""The step that ends in a product's files, and the second pass that turns cells into days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Int64
from factory.core.counts import DropCounts
from factory.core.grid import Box, Pixels
from factory.core.parameters import Parameters
from factory.core.series import DailySeries, ProductLayers, in_words, lowest_flag
from factory.engine.keys import key_of
from factory.engine.step import Step
from factory.io.cache import Cache, NewEntry
from factory.io.write.daily import DailyWriter
from factory.io.write.encoding import encode
from factory.io.write.metadata import Description
from factory.io.write.timeseries import write_cell
from factory.methods.statistics import mean
from factory.spec.base import describe_days

_BLOCK_DAYS = 32  # of the whole globe at 0.25 degree: 200 MB


def image_blocks(images: Sequence[range]) -> dict[str, list[range]]:
    """The images that are stored together, by the name of their block."""
    blocks = groupby(images, lambda days: days.start // _BLOCK_DAYS)
    return {f"days/{number}": list(block) for number, block in blocks}


def staged_key(key: str) -> str:
    """The entry in which a cell's values wait for the images. It goes once those are written."""
    return f"{key}-staged"


class ProductSummary(Parameters):
    """The mean and the number of each written pixel's values, for the build's picture."""

    mean: Array
    count: Array


class WriteProduct(Step):
    """Writes a cell's time series, and stages the time steps in `images` for the second pass."""

    description: Description
    region: Box | None
    images: tuple[range, ...]

    cached = True

    def apply(
        self,
        source: DailySeries | ProductLayers,
        pixels: Pixels,
        counts: DropCounts,
        out: Path,
        cache: Cache,
        entry: NewEntry,
    ) -> ProductSummary:
        product, written = self.description.product, pixels.in_box(self.region)
        layers = ProductLayers.of(source)
        series = {
            name: (own if layers.n_values else own.during(self.description.days)).at(written)
            for name, own in layers.series.items()
        }
        n_values = {name: n[written] for name, n in (layers.n_values or {}).items()}
        encoded = {
            name: encode(series, variable, n_values.get(variable.layer))
            for name, variable in product.variables.items()
        }
        entry.result.outputs.append(
            write_cell(out, self.description, pixels.take(written), encoded)
        )
        if self.images:
            with cache.create(staged_key(entry.key), is_large=True) as staged:
                self._stage(encoded, staged)
        main = series[product.variables[product.main_variable].layer]
        _count_gaps(main, counts)
        return ProductSummary(mean=mean(main.sm), count=main.has_value.sum(axis=1))

    def _stage(self, encoded: Mapping[str, Array], staged: NewEntry) -> None:
        starts = np.array([period.start for period in self.description.periods])
        for block, images in image_blocks(self.images).items():
            at = np.searchsorted(starts, [image.start for image in images])
            columns = slice(at[0], at[-1] + 1) if np.ptp(at) + 1 == at.size else at
            staged.put(block, {name: values[:, columns].T for name, values in encoded.items()})

    def describe(self) -> str:
        days, cadence = describe_days(self.description.days), self.description.product.cadence
        return f"time series of {days}, and {len(self.images):,} {cadence} files"


def _count_gaps(series: DailySeries, counts: DropCounts) -> None:
    counts.kept, flagged = series.count(), series.flag[series.flag != 0]
    counts.note("empty: not observed", np.count_nonzero(~series.has_value & (series.flag == 0)))
    for bits, count in enumerate(np.bincount(flagged)):
        if count:
            counts.note(f"empty: {in_words(lowest_flag(bits))}", count)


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
            for name, values in cache.read(staged_key(key), self.block).items():
                images[name][:, start : start + values.shape[1]] = values
            start += values.shape[1]
        writer = DailyWriter(self.out, self.description, self.gpi)
        for index, day in enumerate(self.days):
            values_of_day = {name: image[index] for name, image in images.items()}
            entry.result.outputs.append(writer.write(day, values_of_day))
