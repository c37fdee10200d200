"""Telling whether an input has changed since it was read, without reading it again."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

from factory.engine.inputs import Inputs
from factory.errors import RunError
from factory.io.files import Stamp, stamp_of
from factory.io.read.discovery import InputFile
from factory.spec.recipe import Recipe
from factory.spec.sensor import Checksum

_ISMN_VARIABLE = re.compile(r"_[a-z]+_-?\d+\.\d+_")


@dataclass(frozen=True, kw_only=True)
class StampedFile(InputFile):
    """An input with its own stamp and those of the files that are read along with it."""

    stamps: tuple[Stamp | None, ...]


def stamped(inputs: Inputs, recipe: Recipe) -> Inputs:
    """The same inputs, such that any change to a file changes the keys of the tasks reading it."""
    listing = cache(lambda folder: sorted(folder.iterdir()))

    def along_with(path: Path, checksum: Checksum | None) -> Iterator[Path]:
        if checksum:
            yield path.parent / (path.name + checksum.suffix)
        if ".stm" in path.suffixes:  # ISMN: the station's temperature, rain and soil lie beside it
            station = _ISMN_VARIABLE.split(path.name)[0] + "_"
            yield from (other for other in listing(path.parent) if other.name.startswith(station))

    def stamp(file: InputFile, checksum: Checksum | None = None) -> InputFile:
        path = inputs.root / file.path
        found = {field.name: getattr(file, field.name) for field in fields(InputFile)}
        return StampedFile(**found, stamps=(*map(stamp_of, (path, *along_with(path, checksum))),))

    files = {
        key: [stamp(file, recipe.sensors[key].source.checksum) for file in own]
        for key, own in inputs.files.items()
    }
    return replace(
        inputs, files=files, maps={key: list(map(stamp, own)) for key, own in inputs.maps.items()}
    )


def require_unchanged(inputs: Inputs, recipe: Recipe) -> None:
    """A file that changes while it is read may give values that its checksum does not describe."""
    now = stamped(inputs, recipe)
    for before, after in ((inputs.files, now.files), (inputs.maps, now.maps)):
        for key in before:
            for file, again in zip(before[key], after[key], strict=True):
                if file != again:
                    raise RunError(
                        f"{inputs.root / file.path}: it changed while the build read it. "
                        "Run the same command again once nothing writes to it."
                    )
