"""The files that span all cells: the maps, each product's grid, and the picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array, Bool, Int64
from factory.engine.cells import VALUE
from factory.engine.keys import key_of
from factory.io.cache import Cache, NewEntry
from factory.io.files import publish
from factory.io.write.ancillary import write_map
from factory.io.write.metadata import Description, Imprint
from factory.io.write.timeseries import write_grid

QUICKLOOK = "reports/quicklook.png"


def gather(cache: Cache, keys: Sequence[str]) -> dict[str, Array]:
    """The columns of a stored step, joined over the cells."""
    cells = [cache.read(key, VALUE) for key in keys]
    return {name: np.concatenate([cell[name] for cell in cells]) for name in cells[0]}


@dataclass(frozen=True)
class MapFile:
    """`written` picks, from the cells' pixels `gpi`, those in the region."""

    name: str
    attributes: Mapping[str, Any]
    imprint: Imprint
    cells: tuple[str, ...]
    gpi: Int64
    written: Bool
    out: Path

    @property
    def key(self) -> str:
        return key_of("map", self.name, self.attributes, self.imprint, self.cells, self.written)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        gpi, values = self.gpi[self.written], gather(cache, self.cells)["map"][self.written]
        file = write_map(self.out, self.imprint, self.name, self.attributes, gpi, values)
        entry.receipt.outputs.append(file)


@dataclass(frozen=True)
class ProductOverview:
    description: Description
    cells: tuple[str, ...]
    gpi: Int64
    with_picture: bool
    out: Path

    @property
    def key(self) -> str:
        return key_of("overview", self.cells, self.with_picture)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        entry.receipt.outputs.append(write_grid(self.out, self.description, self.gpi))
        if self.with_picture:
            from factory.io.write.quicklook import quicklook  # matplotlib is slow to import

            picture = quicklook(self.out, self.description, self.gpi, **gather(cache, self.cells))
            entry.receipt.outputs.append(publish(self.out, QUICKLOOK, picture))
