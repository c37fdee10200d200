"""The text that `inspect` prints: a sensor's YAML, under comments that describe the file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from factory.inspection.extraction import found_file, iso_times
from factory.inspection.guessing import SensorDraft, name_pattern
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import fields_of
from factory.io.read.formats.stations import MARK
from factory.methods.neighbours import Neighbours
from factory.spec.recipe import literal
from factory.spec.sensor import Sensor

_SAMPLED = 200


def describe(
    path: Path, files: Sequence[Path], draft: SensorDraft, sensor: Sensor, data: Path | None
) -> str:
    with open_sensor_file(Path(), found_file(files[0], sensor), sensor) as source:
        facts = list(_facts(source, len(files)))
    known = f"Recognised as sensor={draft.known_as}."
    facts.append(known if draft.known_as else "No declaration knows it; this one is drafted.")
    facts += [f"CHECK: {doubt}" for doubt in draft.doubts]
    own = sensor.source.files.rpartition("/")[2]
    name = own if fields_of(files[0].name, own) is not None else name_pattern(files[0].name)
    folder = path if path.is_dir() else path.parent
    folder = folder.relative_to(data) if data and folder.is_relative_to(data) else folder
    if path.is_dir() and any(file.parent != path for file in files):
        folder /= "**"
    located = draft.declaration["source"] | {"files": (folder / name).as_posix()}
    declaration = draft.declaration | {"source": located}
    comments = ("# " + "".join(c if c.isprintable() else " " for c in fact) for fact in facts)
    return "\n".join([*(line.rstrip() for line in comments), *_yaml(declaration, draft.guesses)])


def _facts(source: SensorFile, files: int) -> Iterator[str]:
    file, (lat, lon) = source.file, source.coordinates
    others = f"; the first of {files:,} files" if files > 1 else ""
    yield f"{file.path.name}: {file.format}, layout {source.sensor.source.layout}{others}"
    placed = np.isfinite(lat + lon)
    if placed.any():
        lon = (lon[placed] + 180) % 360 - 180
        spans = [f"{values.min():g} to {values.max():g}" for values in (lat[placed], lon)]
        yield f"{placed.sum():,} locations, latitude {spans[0]}, longitude {spans[1]}"
    else:
        yield f"{lat.size:,} series without a position; a build needs columns lat and lon"
    sampled = np.flatnonzero(placed) if placed.any() else np.arange(lat.size)
    if source.space.other_dimension(source.moisture) is not None:
        sampled = sampled[:: sampled.size // _SAMPLED + 1]
    ends = [
        t[[t.argmin(), t.argmax()]]
        for batch in source.decode_batches(Neighbours.numbered(sampled), (), {})
        if (t := batch.time[np.isfinite(batch.time)]).size
    ]
    if ends:
        yield f"Period {' to '.join(iso_times(np.sort(np.concatenate(ends))[[0, -1]]))}"
    else:
        yield "It holds no time."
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
