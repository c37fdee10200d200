"""Users' own series as CSV or xlsx: one station or many, and QA4SM's zip of CSV files."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import yaml

from factory.core.arrays import Array, Float64
from factory.io.read.formats import selection, stations
from factory.io.read.formats.archives import Members
from factory.io.read.formats.columns import TableColumn, is_outage_code, key_of, words_of
from factory.io.read.formats.headers import Body, body_of, holds_table
from factory.io.read.formats.sheets import Sheet, text_of, text_sheet, workbook_sheets
from factory.io.read.formats.stations import Station
from factory.io.read.formats.time_columns import table_times
from factory.io.read.formats.variables import ChoiceNeeded, FormatError, Hints, Variables
from factory.io.read.formats.zones import in_utc
from factory.spec.text import refuse_runaway_yaml

__all__ = ["key_of", "read_text_table", "read_workbook", "read_zipped_tables"]

# The names of each role, the best first.
_ROLES = {
    "latitude": [r"lat|latitude|latitud|latitudine|breite|breitengrad"],
    "longitude": [r"lon|long|lng|longitude|longitud|longitudine|langengrad"],
    "station": [
        r"(station|site|location)(id|name|code)?",
        r"stationsid|stn|wbanno|standort|messstelle|estacion|estacao|stazione",
        r"name|gpi",
        r"id",
    ],
}
_NAMED_PLACE = re.compile(r"lat=(-?\d+(?:\.\d+)?)_lon=(-?\d+(?:\.\d+)?)")


def read_text_table(name: str, text: str, hints: Hints) -> Variables:
    return _read({"": text_sheet(name, text)}, hints)


def read_workbook(content: bytes, hints: Hints) -> Variables:
    """A workbook's stations. Each sheet that holds a table is one, or a table of several."""
    sheets, wanted = list(workbook_sheets(content)), hints.table.sheet
    if wanted and wanted not in (names := [sheet.name for sheet in sheets]):
        raise FormatError(f"no sheet is called {wanted}. It has: {', '.join(names)}.")
    sheets = [sheet for sheet in sheets if wanted in (None, sheet.name)]
    tables = list(filter(holds_table, sheets)) or [max(sheets, key=lambda s: len(s.rows))]
    if others := [sheet.name for sheet in sheets if sheet.rows and sheet not in tables]:
        note = f"Not read, for want of rows of dates and numbers: sheet {', '.join(others)}."
        tables[0] = replace(tables[0], notes=(note,))
    return _read({f"sheet {sheet.name}": sheet for sheet in tables}, hints)


def read_zipped_tables(members: Members, hints: Hints) -> Variables:
    sheets = {}
    for name in sorted(members):
        path = PurePosixPath(name)
        if path.suffix.lower() in (".csv", ".txt", ".tsv", ".dat") and path.name[0] != ".":
            with _naming(name):
                sheets[name] = text_sheet(path.stem, text_of(members[name](), hints.table.encoding))
    if not sheets:
        raise FormatError("it holds neither ISMN files nor CSV series. Unpack it.")
    variables = dict(_read(sheets, hints))
    for name in (n for n in members if PurePosixPath(n).name in ("metadata.yml", "metadata.yaml")):
        for key, attributes in _metadata(name, text_of(members[name]())).items():
            if (column := key_of(str(key))) in variables and isinstance(attributes, dict):
                merged = {**variables[column].attributes, **attributes}
                variables[column] = replace(variables[column], attributes=merged)
    return variables


def _metadata(name: str, text: str) -> dict[object, object]:
    try:
        refuse_runaway_yaml(text)
        content = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:
        raise FormatError(f"{name}: {error}") from None
    return content if isinstance(content, dict) else {}


def _read(sheets: Mapping[str, Sheet], hints: Hints) -> Variables:
    """The stations of all sheets. Their keys name them in messages."""
    bodies = {}
    for part, sheet in sheets.items():
        with _naming(part):
            bodies[part] = body_of(sheet)
    selection.check_select([body.columns for body in bodies.values()], hints.select)
    found: list[Station] = []
    for part, body in bodies.items():
        with _naming(part):
            found += _stations(sheets[part], body, hints)
    if not found:
        chosen = " and ".join(f"select.{name}" for name in hints.select)
        raise FormatError(f"no row fits {chosen} at once." if chosen else "it has no rows of data.")
    return stations.as_ragged(found)


@contextmanager
def _naming(part: str) -> Iterator[None]:
    """Name a sheet or a zip's member in an error. A choice is one for the whole file."""
    try:
        yield
    except FormatError as error:
        if not part or isinstance(error, ChoiceNeeded):
            raise
        raise FormatError(f"{part}, {error}") from None


def _stations(sheet: Sheet, body: Body, hints: Hints) -> Iterator[Station]:
    if not (rows := selection.selected_rows(body.columns, hints.select)):
        return
    times = table_times(body.columns, body.above, hints)
    clock = times.clock.at(rows)
    columns = [column for column in body.columns if column not in times.used]
    label = _take(columns, "station", hints)
    label = label and label.filled_down().at(rows)
    columns = [column.at(rows) for column in columns]
    lat = _degrees(columns, "latitude", sheet.name, hints, len(rows))
    lon = _degrees(columns, "longitude", sheet.name, hints, len(rows))
    if label and _counts_rows(label, clock.seconds, lat + lon):
        label = None
    variables = {column.key: column.values() for column in columns if column.key}
    about_time = {column.key for column in times.unused}
    others = [column for column in columns if column.key and column.key not in about_time]
    for (name, _), members in _rows_by_station(label, sheet.name, lat, lon).items():
        time = in_utc(clock.at(members), hints.table.time_zone)
        joined = selection.check_one_series([c.at(members) for c in others], time.days, hints)
        notes = {key: values.notes for key, values in variables.items()}
        notes["time"] = (*sheet.notes, *times.notes, *time.notes, *joined)
        series = {key: (v.array[members], v.attributes) for key, v in variables.items()}
        place = _only(lat[members], name), _only(lon[members], name)
        yield Station(name, *place, time.days, series, notes=notes)


def _take(columns: list[TableColumn], role: str, hints: Hints) -> TableColumn | None:
    """Remove and return the column of a role."""
    if role in hints.names:
        found = [column for column in columns if column.key == key_of(hints.names[role])]
    else:
        named = [("".join(words_of(column.key)), column) for column in columns]
        found = [c for names in _ROLES[role] for name, c in named if re.fullmatch(names, name)]
    if found:
        columns.remove(found[0])
    return found[0] if found and any(found[0].cells) else None


def _degrees(columns: list[TableColumn], role: str, name: str, hints: Hints, size: int) -> Float64:
    """Each row's latitude or longitude: from its column, else from the file's name, else NaN."""
    if (column := _take(columns, role, hints)) is None:
        named = _NAMED_PLACE.search(name)
        return np.full(size, float(named[1 if role == "latitude" else 2]) if named else np.nan)
    written = column.as_written()
    if problem := written.attributes.get("not_numeric"):
        raise FormatError(f"{problem}. Give the {role} in decimal degrees.")
    is_outside = np.abs(written.array) > (90 if role == "latitude" else 360)
    for row in np.flatnonzero(is_outside).tolist():
        if np.isfinite(written.array[row]) and not is_outage_code(column.cells[row]):
            problem = f"line {column.lines[row]}: {column.cells[row]!r} is no {role}"
            raise FormatError(f"{problem}. Give it in decimal degrees.")
    return np.where(is_outside, np.nan, written.array)


def _counts_rows(label: TableColumn, time: Float64, place: Float64) -> bool:
    """Whether a column called id numbers the rows of one series, as a database does."""
    is_one_series = np.unique(place).size == 1 and np.unique(time).size > 1
    return label.key == "id" and is_one_series and len(label.filled) == len(label.cells)


def _rows_by_station(
    label: TableColumn | None, name: str, lat: Float64, lon: Float64
) -> dict[tuple[str, str], list[int]]:
    """The rows of each name; without a column of names, those of each position."""
    groups: dict[tuple[str, str], list[int]] = {}
    is_one_place = all(np.unique(axis[np.isfinite(axis)]).size <= 1 for axis in (lat, lon))
    for row in range(lat.size):
        station = " ".join(label.cells[row].split()) if label else name
        position = "" if label or is_one_place else f"{lat[row]} {lon[row]}"
        groups.setdefault((station, position), []).append(row)
    return groups


def _only(values: Array, station: str) -> float:
    known = values[np.isfinite(values)]
    if known.size and np.ptp(known) > 0.01:
        raise FormatError(f"the station {station} has several positions. Give each its own name.")
    return float(known[0]) if known.size else np.nan
