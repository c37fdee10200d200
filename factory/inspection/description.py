"""The text that `inspect` prints: a sensor's YAML, under comments that describe the file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from factory.core.calendar import iso_times
from factory.errors import InputError
from factory.inspection.draft import SensorDraft
from factory.inspection.extraction import found_file
from factory.inspection.guessing import name_pattern
from factory.io.observations.notes import notes_on
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import fields_of
from factory.io.read.fields import File
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.variables import Hints
from factory.io.read.opening import hints_of, open_file
from factory.spec.recipe import literal
from factory.spec.sensor import Sensor


def describe(
    path: Path, files: Sequence[Path], draft: SensorDraft, sensor: Sensor, data: Path | None
) -> str:
    try:
        with open_sensor_file(Path(), found_file(files[0], sensor), sensor) as source:
            facts = list(_facts(source, len(files)))
            doubts = [*draft.doubts, *notes_on(source)]
    except InputError as error:
        facts = contents(files[0], hints_of(sensor))
        doubts = [*draft.doubts, str(error).removeprefix(f"{files[0]}: ")]
    known = f"Recognised as sensor={draft.known_as}."
    facts.append(known if draft.known_as else "No declaration knows it; this one is drafted.")
    facts += [f"CHECK: {doubt}" for doubt in doubts]
    fitting = [own for own in sensor.source.patterns if fields_of(files[0].name, own) is not None]
    name = fitting[0].rpartition("/")[2] if fitting else name_pattern(files[0].name)
    folder = path if path.is_dir() else path.parent
    folder = folder.relative_to(data) if data and folder.is_relative_to(data) else folder
    if path.is_dir() and any(file.parent != path for file in files):
        folder /= "**"
    located = draft.declaration["source"] | {"files": (folder / name).as_posix()}
    declaration = draft.declaration | {"source": located}
    return "\n".join([as_comments(facts), *_yaml(declaration, draft.guesses)])


def contents(path: Path, hints: Hints) -> list[str]:
    """The lines that can be given on any file that opens: its format and its variables."""
    with open_file(path, hints) as file:
        return [f"{path.name}: {file.format}", *_variables(file)]


def as_comments(lines: Sequence[str]) -> str:
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    return "\n".join(f"# {line}".rstrip() for line in printable)


def _facts(source: SensorFile, files: int) -> Iterator[str]:
    file = source.file
    others = f"; the first of {files:,} files" if files > 1 else ""
    yield f"{file.path.name}: {file.format}, layout {source.sensor.source.layout}{others}"
    yield _extent(source)
    period = source.period()
    yield f"Period {' to '.join(iso_times(np.array(period)))}" if period else "It holds no time."
    yield from _variables(file)


def _extent(source: SensorFile) -> str:
    lat, lon = source.coordinates if source.sensor.source.is_series else source.space.axes
    if lat.shape == lon.shape:
        placed = np.isfinite(lat + lon)
        total, count, lat, lon = lat.size, placed.sum(), lat[placed], lon[placed]
    else:
        total = count = np.broadcast(lat, lon).size
    if not count:
        return f"{total:,} series without a position; a build needs columns lat and lon"
    spans = [f"{np.nanmin(own):g} to {np.nanmax(own):g}" for own in (lat, (lon + 180) % 360 - 180)]
    return f"{count:,} locations, latitude {spans[0]}, longitude {spans[1]}"


def _variables(file: File) -> Iterator[str]:
    yield "Variables:"
    for name, variable in file.variables.items():
        if name != MARK:
            shape = ", ".join(f"{dimension}={size}" for dimension, size in variable.sizes.items())
            yield f"  {name} ({shape}) {variable.attributes.get('units', '')}"


def _yaml(declaration: dict[str, Any], guesses: dict[str, str]) -> Iterator[str]:
    def line(key: str, path: str, value: Any) -> str:
        text = yaml.safe_dump(
            [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6
        )
        mark = f"  # GUESS: {' '.join(guesses[path].split())}" if path in guesses else ""
        return f"{key}: {literal(text.strip()[1:-1])}{mark}"

    for key, value in declaration.items():
        if key in ("variables", "source", "flag"):
            yield f"{key}:"
            yield from (f"  {line(inner, f'{key}.{inner}', item)}" for inner, item in value.items())
        else:
            yield line(key, key, value)
