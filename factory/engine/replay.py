"""The real steps, run again on a few pixels of a finished build with the parameters it stored."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from factory.core import grid
from factory.core.arrays import Int64
from factory.engine.compiler import compile_plan
from factory.engine.plan import Plan, Stored
from factory.engine.steps.base import Cell
from factory.engine.steps.chain import Ingest, Load
from factory.io.cache import Cache
from factory.methods.records import Records


class Replay:
    """`replay[name]` is a step's value. `records` supplies what ingest gave for a sensor."""

    def __init__(
        self, plan: Plan, folder: Path, gpi: Int64, records: Callable[[Ingest], Records]
    ) -> None:
        stored = compile_plan(plan.recipe, Stored(folder, plan.recipe.span)).steps_of(Load)
        self.gpi, self._steps, self._records = gpi, {**plan.steps, **stored}, records
        self._cell = Cell(int(grid.cell_of(gpi)[0]), gpi, {}, Cache(folder), folder)
        self._values: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            step = self._steps[name]
            if isinstance(step, Ingest):
                self._values[name] = self._records(step)
            else:
                self._values[name] = step.run(self._cell, *map(self.__getitem__, step.inputs)).value
        return self._values[name]
