"""A build's inputs and intermediate data, read back for a sample of its pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import netCDF4
import numpy as np

from factory.conformance.result import NoData
from factory.conformance.svr.plain import Daily
from factory.core.arrays import Array, Int64
from factory.engine import scope
from factory.engine.inputs import Inputs
from factory.engine.plan import Plan
from factory.engine.replay import Replay
from factory.engine.run import Fitted
from factory.engine.steps.base import Cell
from factory.engine.steps.chain import Ingest
from factory.engine.steps.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.io.write.timeseries import cell_path
from factory.methods.records import Records
from factory.spec.product import Product
from factory.spec.recipe import Recipe

_CELLS, _PIXELS = 2, 16
_Item = TypeVar("_Item")


@dataclass
class Sample:
    """Some written pixels of one cell."""

    plan: Plan
    cell: Cell
    gpi: Int64
    records: dict[str, Records]
    _written: dict[str, tuple[range, dict[str, Array]]] = field(default_factory=dict)

    @cached_property
    def replay(self) -> Replay:
        return Replay(self.plan, self.cell.out, self.gpi, lambda step: self.records[step.sensor])

    def daily(self, step: str, days: range) -> Daily:
        return Daily.of(self.replay[step], days)

    def written(self, product: WriteProduct) -> tuple[range, dict[str, Array]]:
        """The product's days and variables, by content, from its time series."""
        declared = product.description.product
        if declared.name not in self._written:
            self._written[declared.name] = self._read(declared)
        return self._written[declared.name]

    def _read(self, declared: Product) -> tuple[range, dict[str, Array]]:
        with netCDF4.Dataset(self.cell.out / cell_path(declared.name, self.cell.number)) as file:
            rows, time = np.searchsorted(file["location_id"][:], self.gpi), file["time"][:]
            values: dict[str, Array] = {
                v.holds: np.ma.filled(file[name][rows], np.nan if v.dtype.startswith("f") else 0)
                for name, v in declared.variables.items()
            }
        return range(int(time[0]), int(time[0]) + time.size), values


@dataclass
class Evidence:
    """`reading` is None, and `lack` says why, if the inputs can no longer be had."""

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
    def points(self) -> Int64:
        return scope.written_points(self.recipe)

    @cached_property
    def samples(self) -> list[Sample]:
        """Cells spread over the area, and further ones until each sensor that has data is seen."""
        cells = [graph.cell for graph in self.fitted.graphs if any(graph.cell.parts.values())]
        chosen = {cell.number: cell for cell in spread(cells, _CELLS)}
        for key in self.plan.sensors:
            if not any(cell.parts[key] for cell in chosen.values()):
                chosen |= {
                    cell.number: cell for cell in spread([c for c in cells if c.parts[key]], 1)
                }
        return [self._sample(cell) for cell in chosen.values()]

    def _sample(self, cell: Cell) -> Sample:
        written = cell.gpi[np.isin(cell.gpi, self.points)]
        records = {
            step.sensor: step.run(cell).value for step in self.plan.steps_of(Ingest).values()
        }
        gpi = set(spread(written.tolist(), _PIXELS))
        for own in records.values():
            gpi.update(own.gpi[np.isin(own.gpi, written) & (own.flag == 0)][:1].tolist())
        points = np.array(sorted(gpi))
        kept = {key: own.take(np.isin(own.gpi, points)) for key, own in records.items()}
        return Sample(self.fitted.plan, cell, points, kept)

    @property
    def sampled(self) -> str:
        return f"{sum(s.gpi.size for s in self.samples)} of {self.points.size:,} pixels"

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
