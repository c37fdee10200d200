"""Users' own series as CSV or xlsx: one station or many, and QA4SM's zip of CSV files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import yaml

from factory.core.arrays import Array
from factory.io.read.formats import stations
from factory.io.read.formats.archives import Members
from factory.io.read.formats.dates import parse_times
from factory.io.read.formats.sheets import Row, text_of, text_rows, workbook_sheets
from factory.io.read.formats.stations import Station
from factory.io.read.formats.variables import FormatError, Hints, Variables, within
from factory.spec.text import refuse_runaway_yaml

_ROLES = {
    "time": r"date_?time|time_?stamp|date|datum|time|day|utc|(date_?)?time_utc|utc_time",
    "clock": r"time|hour|time_utc|utc_time|uhrzeit|zeit",
    "latitude": r"lat|latitude",
    "longitude": r"lon|long|lng|longitude",
    "station": r"(station|site|location)(_?(id|name|code))?|name|id|gpi",
}
_GAPS = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "--", "missing"}
_DATED = re.compile(
    r"\d{1,4}([-/. ]) ?(\d{1,2}|[^\W\d]{3,}\.?)\1 ?\d{2}|"
    r"(19|20)\d{6}(\d\d){0,3}\b|[^\W\d]{3,}\.? \d{1,2}(\w\w)?,? \d{4}"
)
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(%))?", re.DOTALL)
_NAMED_PLACE = re.compile(r"lat=(-?\d+(?:\.\d+)?)_lon=(-?\d+(?:\.\d+)?)")


def read_text_table(name: str, text: str, hints: Hints) -> Variables:
    return stations.as_ragged(list(_stations(name, text_rows(text), hints)))


def read_workbook(content: bytes, hints: Hints) -> Variables:
    """A workbook's stations. Each sheet that holds a table is one, or a table of several."""
    found: list[Station] = []
    for title, rows in workbook_sheets(content):
        if hints.table.sheet in (None, title) and _first_dated(rows) is not None:
            with within(f"sheet {title}"):
                found += _stations(title, rows, hints)
    if not found:
        called = f" called {hints.table.sheet}" if hints.table.sheet else ""
        raise FormatError(f"no sheet{called} has a column of dates.")
    return stations.as_ragged(found)


def read_zipped_tables(members: Members, hints: Hints) -> Variables:
    found: list[Station] = []
    for name in sorted(name for name in members if name.lower().endswith((".csv", ".txt", ".tsv"))):
        rows = text_rows(text_of(members[name](), hints.table.encoding))
        with within(name):
            found += _stations(PurePosixPath(name).stem, rows, hints)
    if not found:
        raise FormatError("it holds neither ISMN files nor CSV series. Unpack it.")
    variables = dict(stations.as_ragged(found))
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


def key_of(heading: str) -> str:
    """A column's name without its units, letter case and spacing."""
    match = _HEADING.fullmatch(heading.lstrip("#"))
    return re.sub(r"[\s.-]+", "_", (match[1] if match else heading).strip().lower())


@dataclass(frozen=True)
class _Column:
    key: str
    units: str | None
    cells: list[str]
    lines: Sequence[int]

    def values(self) -> tuple[Array, dict[str, str]]:
        """Numbers; or text, with the first cell that is no number."""
        attributes = {"units": self.units} if self.units else {}
        filled = [cell for cell in self.cells if cell.lower() not in _GAPS]
        if filled and all(cell.endswith("%") for cell in filled):
            attributes["units"] = "percent"
        is_percent = attributes.get("units") in ("percent", "%")
        numbers = dict.fromkeys(set(self.cells) - set(filled), np.nan)
        for cell, line in zip(self.cells, self.lines, strict=True):
            if cell not in numbers:
                plain = cell.rstrip("% \xa0") if is_percent else cell
                plain = plain.replace(",", ".").replace("\u2212", "-").replace("_", "x")
                try:
                    numbers[cell] = float(plain)
                except ValueError:
                    problem = {"not_numeric": f"line {line}: {cell!r} is not a number"}
                    return np.char.encode(np.array(self.cells, str)), attributes | problem
        return np.array([numbers[cell] for cell in self.cells], np.float64), attributes


def _first_dated(rows: Sequence[Row]) -> int | None:
    """The first row of data. A title may hold a date too, but no header stands above it."""
    dated = [any(map(_DATED.match, row)) and sum(map(bool, row)) > 1 for _, row in rows[:1000]]
    starts = [i for i in range(1, len(dated)) if dated[i] and not dated[i - 1]]
    lasting = [i for i in starts if i + 1 == len(dated) or dated[i + 1]]
    return next(iter(lasting or starts), None)


def _columns(rows: Sequence[Row]) -> list[_Column]:
    if (start := _first_dated(rows)) is None:
        raise FormatError(
            "it is no format that can be read, nor a table with a header above rows of dates. "
            "Dates must be written out, not as a spreadsheet's day numbers."
        )
    above = [cells for _, cells in rows[:start]]
    header, units = above[-1], [""] * len(above[-1])
    if start > 1 and not _names_time(header) and _names_time(above[-2]):
        header, units = above[-2], header  # a row of units under the names
    body = [(n, row) for n, row in rows[start:] if row != header and not row[0].startswith("#")]
    for line, cells in body:
        if any(cells[len(header) :]):
            remedy = "Put decimal commas in quotes."
            raise FormatError(f"line {line} has more cells than the header. {remedy}")
    lines, columns = [line for line, _ in body], []
    for index, heading in enumerate(header):
        match = _HEADING.fullmatch(heading)
        below = "".join(units[index : index + 1]).strip("[]()")
        stated = (match and (match[2] or match[3])) or below
        cells = [cells[index] if index < len(cells) else "" for _, cells in body]
        if any(cells) or heading:
            columns.append(_Column(key_of(heading), stated or None, cells, lines))
    keys = [column.key for column in columns if column.key]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise FormatError(f"two columns are called {repeated[0]}. Rename one.")
    return columns


def _names_time(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(_ROLES["time"], key_of(cell)) for cell in cells)


def _take(columns: list[_Column], role: str, hints: Hints) -> _Column | None:
    """Remove and return the column of a role."""
    pattern = re.escape(key_of(hints.names[role])) if role in hints.names else _ROLES[role]
    found = [column for column in columns if re.fullmatch(pattern, column.key)]
    if role == "time" and role not in hints.names:
        found = [c for c in (*found, *columns) if _DATED.match(next(filter(None, c.cells), ""))]
    if found:
        columns.remove(found[0])
    return found[0] if found else None


def _times(columns: list[_Column], hints: Hints) -> Array:
    if (dates := _take(columns, "time", hints)) is None:
        raise FormatError(f"no column holds the time. It has: {', '.join(c.key for c in columns)}.")
    texts = ["" if cell.lower() in _GAPS else cell for cell in dates.cells]
    days = [text.removesuffix("T00:00:00") for text in texts]
    if all(":" not in day for day in days) and (clock := _take(columns, "clock", hints)):
        hours = (cell if ":" in cell or not cell else f"{cell}:00" for cell in clock.cells)
        cells = zip(texts, days, hours, strict=True)
        texts = [f"{day} {hour}".strip() if text else "" for text, day, hour in cells]
    zone = re.fullmatch(r"(?:UTC|GMT) ?([+-]\d.*)|[A-Z]{2,4}T|local( time)?", dates.units or "")
    if zone and dates.units != "GMT" and not hints.table.time_zone:
        remedy = "Set time_zone, such as Europe/Vienna or Etc/GMT+10."
        raise FormatError(f"its times are in {dates.units}. {remedy}")
    return parse_times(texts, dates.lines, hints.table)


def _stations(name: str, rows: Sequence[Row], hints: Hints) -> Iterator[Station]:
    columns = _columns(rows)
    time, label = _times(columns, hints), _take(columns, "station", hints)
    label = label if label and any(label.cells) else None
    named = _NAMED_PLACE.search(name)
    place = [np.full(time.size, float(named[i]) if named else np.nan) for i in (1, 2)]
    for index, role in enumerate(("latitude", "longitude")):
        if column := _take(columns, role, hints):
            place[index], attributes = column.values()
            if problem := attributes.get("not_numeric"):
                raise FormatError(f"{problem}. Give the {role} in decimal degrees.")
    labels = label.cells if label else [name] * time.size
    groups: dict[tuple[str, str], list[int]] = {}
    for row, station in enumerate(labels):
        position = "" if label else f"{place[0][row]} {place[1][row]}"
        groups.setdefault((station, position), []).append(row)
    variables = {column.key: column.values() for column in columns if column.key}
    for (station, _), members in groups.items():
        lat, lon = (_only(axis[members], station) for axis in place)
        values = {key: (column[members], notes) for key, (column, notes) in variables.items()}
        yield Station(station, lat, lon, time[members], values)


def _only(values: Array, station: str) -> float:
    known = values[np.isfinite(values)]
    if known.size and np.ptp(known) > 0.01:
        raise FormatError(f"the station {station} has several positions. Give each its own name.")
    return float(known[0]) if known.size else np.nan
