"""A build's inputs and intermediate data, read back for a sample of its pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import netCDF4
import numpy as np

from factory.conformance.result import NoData
from factory.conformance.svr.reference import AlignedSeries
from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.engine import scope
from factory.engine.cells import Cell
from factory.engine.inputs import Inputs
from factory.engine.plan import Plan
from factory.engine.replay import Replay
from factory.engine.run import Fitted
from factory.engine.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.io.write.timeseries import cell_path
from factory.spec.product import Product
from factory.spec.recipe import Recipe

_CELLS, _PIXELS = 2, 16
_Item = TypeVar("_Item")


@dataclass
class CellSample:
    """Some written pixels of one cell, with each sensor's ingested observations of them."""

    plan: Plan
    cell: Cell
    pixels: Pixels
    ingested: dict[str, Observations]
    _written: dict[str, tuple[range, dict[str, Array]]] = field(default_factory=dict)

    @cached_property
    def replay(self) -> Replay:
        return Replay(
            self.plan, self.cell.out, self.pixels, lambda step: self.ingested[step.sensor]
        )

    def daily(self, node: object, days: range) -> AlignedSeries:
        return AlignedSeries.of(self.replay[str(node)], days)

    def written(self, product: WriteProduct) -> tuple[range, dict[str, Array]]:
        """The product's days and variables, by content, from its time series."""
        declared = product.description.product
        if declared.name not in self._written:
            self._written[declared.name] = self._read(declared)
        return self._written[declared.name]

    def _read(self, declared: Product) -> tuple[range, dict[str, Array]]:
        with netCDF4.Dataset(self.cell.out / cell_path(declared.name, self.pixels.cell)) as file:
            rows, time = np.searchsorted(file["location_id"][:], self.pixels.gpi), file["time"][:]
            values: dict[str, Array] = {
                v.holds: np.ma.filled(file[name][rows], np.nan if v.dtype.startswith("f") else 0)
                for name, v in declared.variables.items()
            }
        return range(int(time[0]), int(time[0]) + time.size), values


@dataclass
class BuildSample:
    """A build under test. If its inputs are gone, `reading` is None and `lack` says why."""

    plan: Plan
    manifest: Manifest
    reading: tuple[Inputs, Fitted] | None
    lack: str = ""

    @property
    def recipe(self) -> Recipe:
        return self.plan.recipe

    @property
    def folder(self) -> Path:
        return self.recipe.out_folder

    @property
    def inputs(self) -> Inputs:
        return self._required()[0]

    @property
    def fitted(self) -> Fitted:
        return self._required()[1]

    def _required(self) -> tuple[Inputs, Fitted]:
        if self.reading is None:
            raise NoData(self.lack)
        return self.reading

    @cached_property
    def pixels(self) -> Pixels:
        return scope.written_pixels(self.recipe)

    @cached_property
    def samples(self) -> list[CellSample]:
        """Cells spread over the area, and further ones until each sensor that has data is seen."""
        cells = [graph.cell for graph in self.fitted.graphs if any(graph.cell.parts.values())]
        chosen = spread(cells, _CELLS)
        for key in self.plan.sensors:
            if not any(cell.parts[key] for cell in chosen):
                chosen += spread([cell for cell in cells if cell.parts[key]], 1)
        return [self._sample(cell) for cell in chosen]

    def _sample(self, cell: Cell) -> CellSample:
        written = cell.pixels.gpi[cell.pixels.in_box(self.recipe.region)]
        ingested = {
            key: step.apply(cell.parts, cell.cache, DropCounts())
            for key, step in self.plan.sensors.items()
        }
        gpi = set(spread(written.tolist(), _PIXELS))
        for own in ingested.values():
            gpi.update(own.point[np.isin(own.point, written) & (own.flag == 0)][:1].tolist())
        pixels = Pixels(cell.pixels.grid, np.array(sorted(gpi)))
        kept = {key: own.take(np.isin(own.point, pixels.gpi)) for key, own in ingested.items()}
        return CellSample(self.fitted.plan, cell, pixels, kept)

    @property
    def sampled(self) -> str:
        return f"{sum(len(s.pixels) for s in self.samples)} of {len(self.pixels):,} pixels"

    def product_of(self, record: str) -> WriteProduct | None:
        """The product that is this record itself, if one is written."""
        return next(
            (step for step in self.plain_products() if step.description.product.record == record),
            None,
        )

    def plain_products(self) -> Iterator[WriteProduct]:
        steps = self.plan.steps_of(WriteProduct).values()
        return (step for step in steps if not step.description.product.is_derived)


def spread(items: list[_Item], count: int) -> list[_Item]:
    """Up to `count` items at even steps."""
    count = min(count, len(items))
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]
