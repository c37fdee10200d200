"""Fitted parameters and maps: writing them, and reading them back in the place of their fit."""

from pathlib import Path

from factory.core.grid import Box, Extent, Pixels
from factory.core.parameters import Parameters, PixelMap
from factory.engine.node import Node
from factory.engine.step import Step
from factory.errors import InputError
from factory.io.cache import NewEntry
from factory.io.read.stored import read_map, read_parameters
from factory.io.write.ancillary import parameter_variable, write_parameters
from factory.io.write.metadata import Provenance


class WriteParameters(Step):
    """Stores what a step has fitted, in parameters/<folder>."""

    folder: str
    summary: str
    provenance: Provenance
    region: Box | None

    cached = True

    def apply(self, fitted: Parameters, pixels: Pixels, out: Path, entry: NewEntry) -> PixelMap:
        written, notes = pixels.in_box(self.region), fitted.notes()
        variables = {
            n: parameter_variable(v[written], notes[n]) for n, v in fitted.columns().items()
        }
        about = self.provenance, self.folder, self.summary
        entry.result.outputs.append(write_parameters(out, *about, pixels.take(written), variables))
        return PixelMap(values=written)

    def describe(self) -> str:
        return f"store them in parameters/{self.folder}"


class LoadFitted(Step):
    """Reads what the build in `folder` stored. `sha256`, of its manifest, keys the cache."""

    folder: Path
    name: str
    kind: type[Parameters]
    map_extent: Extent | None
    sha256: str

    def apply(self, pixels: Pixels) -> Parameters:
        if self.map_extent:
            return PixelMap(values=read_map(self.folder, self.name, self.map_extent, pixels))
        columns = read_parameters(self.folder, self.name, pixels)
        if unknown := columns.keys() - self.kind.notes().keys():
            raise InputError(
                f"{self.folder}/parameters/{self.name}: the step no longer has the parameter "
                f"{min(unknown)}. Install the version of its plug-in that the manifest names."
            )
        return self.kind(**columns)

    def describe(self) -> str:
        return f"as stored in {self.folder}"


def loading(node: Node, folder: Path, extent: Extent, sha256: str = "") -> Node:
    """The node that stands in for a fit or a map."""
    name, kind, map_extent = node.stored_as, node.value_type, extent if node.is_map else None
    return Node(
        LoadFitted(folder=folder, name=name, kind=kind, map_extent=map_extent, sha256=sha256), {}
    )
