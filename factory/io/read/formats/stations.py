"""Station series, laid out as a CF indexed ragged array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from factory.core.arrays import Array, Float64
from factory.io.read.formats.variables import DAYS, FormatError, Variables, by_name, held

MARK = "station_index"


@dataclass(frozen=True)
class Station:
    """One station. `series` has each variable's values along `time`, and its attributes.

    `notes` has, by variable, what the user must be told about how it was read.
    """

    name: str
    lat: float
    lon: float
    time: Float64
    series: Mapping[str, tuple[Array, Mapping[str, Any]]]
    constants: Mapping[str, float | str] = field(default_factory=dict)
    notes: Mapping[str, Sequence[str]] = field(default_factory=dict)


def as_ragged(stations: Sequence[Station]) -> Variables:
    """The variables of a file that holds these stations."""
    owner = np.repeat(np.arange(len(stations)), [station.time.size for station in stations])
    variables = [
        held("station", "station", np.array([s.name.encode() for s in stations])),
        held("lat", "station", np.array([s.lat for s in stations])),
        held("lon", "station", np.array([s.lon for s in stations])),
        held("time", "obs", np.concatenate([s.time for s in stations]), **DAYS),
        held(MARK, "obs", owner, instance_dimension="station"),
    ]
    for key in dict.fromkeys(key for station in stations for key in station.constants):
        values = (station.constants.get(key, np.nan) for station in stations)
        column = np.array([v.encode() if isinstance(v, str) else v for v in values])
        variables.append(held(key, "station", column))
    for key in dict.fromkeys(key for station in stations for key in station.series):
        parts = [s.series.get(key, (np.full(s.time.size, np.nan), {})) for s in stations]
        if len({str(own["units"]) for _, own in parts if "units" in own}) > 1:
            remedy = "Use the same units everywhere, or set sheet to read one sheet of a workbook."
            raise FormatError(f"{key} has different units at different stations. {remedy}")
        attributes = {name: value for _, own in parts for name, value in own.items()}
        if key not in ("station", "lat", "lon", "time"):
            column = np.concatenate([part for part, _ in parts])
            variables.append(held(key, "obs", column, **attributes))
    return by_name(*(replace(v, notes=_notes(stations, v.name)) for v in variables))


def _notes(stations: Sequence[Station], key: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for s in stations for note in s.notes.get(key, ())))
