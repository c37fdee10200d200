"""The files that span all cells: the maps, each product's grid, and the picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array, Bool, Int64
from factory.core.grid import Extent, Pixels
from factory.engine.cells import VALUE
from factory.engine.keys import key_of
from factory.io.cache import Cache, NewEntry
from factory.io.files import publish
from factory.io.write.ancillary import write_map
from factory.io.write.metadata import Description, Provenance
from factory.io.write.timeseries import write_grid

QUICKLOOK = "reports/quicklook.png"


def gather(cache: Cache, keys: Sequence[str]) -> dict[str, Array]:
    """The columns of a cached node, joined over the cells."""
    cells = [cache.read(key, VALUE) for key in keys]
    return {name: np.concatenate([cell[name] for cell in cells]) for name in cells[0]}


@dataclass(frozen=True)
class MapFile:
    """The task that writes a map. `written` picks, from the cells' pixels, those in the region."""

    name: str
    attributes: Mapping[str, Any]
    provenance: Provenance
    extent: Extent
    cells: tuple[str, ...]
    gpi: Int64
    written: Bool
    out: Path

    @property
    def key(self) -> str:
        return key_of("map", self.provenance, self.extent, self.cells, self.written)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        gpi, values = self.gpi[self.written], gather(cache, self.cells)["values"][self.written]
        about = self.provenance, self.name, self.attributes, self.extent
        entry.result.outputs.append(write_map(self.out, *about, gpi, values))


@dataclass(frozen=True)
class ProductOverview:
    """The task that writes a product's list of pixels, and perhaps the build's picture."""

    description: Description
    cells: tuple[str, ...]
    pixels: Pixels
    with_picture: bool
    out: Path

    @property
    def key(self) -> str:
        return key_of("overview", self.cells, self.with_picture)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        entry.result.outputs.append(write_grid(self.out, self.description, self.pixels))
        if self.with_picture:
            from factory.io.write.quicklook import quicklook  # matplotlib is slow to import

            picture = quicklook(
                self.out, self.description, self.pixels, **gather(cache, self.cells)
            )
            entry.result.outputs.append(publish(self.out, QUICKLOOK, picture))
