"""The real steps, run again on a few pixels of a finished build with the parameters it stored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.engine.ingest import Ingest
from factory.engine.plan import Plan
from factory.engine.stored import loading
from factory.io.manifest import read_manifest


@dataclass
class Replay:
    """The value of each node, as `replay[name]`. `observations` supplies what ingest gave."""

    plan: Plan
    folder: Path
    pixels: Pixels
    observations: Callable[[Ingest], Observations]
    counts: dict[str, DropCounts] = field(default_factory=dict)
    _values: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._value(name)
        return self._values[name]

    def _value(self, name: str) -> Any:
        node = self.plan.nodes[name]
        if isinstance(node.step, Ingest):
            return self.observations(node.step)
        if name in self.plan.statistics:
            return read_manifest(self.folder).statistics[name].value
        if node.stored_as:
            node = loading(node, self.folder, self.plan.recipe.image_extent)
        value, counts = node.run(self, pixels=self.pixels)
        self.counts[name] = counts or DropCounts()
        return value
