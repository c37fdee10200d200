"""Downloads of the International Soil Moisture Network, in its three text layouts.

Each soil moisture sensor is one location. Soil temperature from the nearest depth, rain and the
top layer's static data come from the files beside it. The ismn package is not used: it no longer
reads the old CEOP layout, and it writes an index into the download.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from factory.core.arrays import Array, Float64
from factory.io.read.formats import stations
from factory.io.read.formats.archives import Members
from factory.io.read.formats.sheets import text_of
from factory.io.read.formats.stations import Station
from factory.io.read.formats.variables import FormatError, Variables, within

_STAMP, _NUMBER = r"\d{4}/\d\d/\d\d\s+\d\d:\d\d\s+", r"(-?\d+\.\d+)\s+"
_PLACE = rf"\S+\s+(\S+)\s+(\S.*?)\s+{_NUMBER}{_NUMBER}-?\d+\.\d+\s+"
_HEADER = re.compile(rf"{_PLACE}{_NUMBER}(-?\d+\.\d+)\s*(.*)")
_SEPARATE = re.compile(rf"{_STAMP}{_STAMP}{_PLACE}{_NUMBER}{_NUMBER}(?=-?\d+\.\d+\s)")
_CEOP = re.compile(rf"{_STAMP}{_STAMP}{_PLACE}")
_NAME = re.compile(
    r"_(?P<variable>[a-z]+)_-?\d+\.\d+_-?\d+\.\d+_(?P<instrument>.*?)(_\d{8}_\d{8})?\.stm$"
)
_STATIC = {
    "saturation": "saturation",
    "clay fraction": "clay",
    "sand fraction": "sand",
    "silt fraction": "silt",
    "organic carbon": "organic_carbon",
}
_CLASSES = {"land cover classification": "land_cover", "climate classification": "climate"}
_GAP = -999.99


@dataclass(frozen=True)
class _Sensor:
    variable: str
    network: str
    station: str
    lat: float
    lon: float
    depths: tuple[float, float]
    instrument: str
    time: Float64
    value: Float64
    flag: Array


def is_ismn(text: str) -> bool:
    first, _, rest = text.lstrip().partition("\n")
    has_header = _HEADER.match(first) and re.match(rf"\s*({_STAMP}|$)", rest)
    return bool(has_header or _CEOP.match(first))


def read_file(path: Path, text: str) -> Variables:
    files = path.parent.iterdir()
    beside = {file.name: file.read_bytes for file in files if _same_station(path.name, file.name)}
    if not (found := list(_stations(path.name, text, beside))):
        raise FormatError("it holds no soil moisture. Give the station's _sm_ file, or the folder.")
    return stations.as_ragged(found)


def read_zip(members: Members) -> Variables:
    folders: dict[PurePosixPath, list[str]] = {}
    for name in sorted(members):
        folders.setdefault(PurePosixPath(name).parent, []).append(name)
    found: list[Station] = []
    for names in folders.values():
        for name in filter(holds_moisture, names):
            beside = {other: members[other] for other in names if _same_station(name, other)}
            text = text_of(members[name]())
            with within(name):
                found += _stations(name, text, beside)
    if not found:
        raise FormatError("it holds no soil moisture file.")
    return stations.as_ragged(found)


def holds_moisture(name: str) -> bool:
    named = _NAME.search(name)
    return name.endswith(".stm") and (not named or named["variable"] == "sm")


def _same_station(name: str, other: str) -> bool:
    named = _NAME.search(name)
    return bool(named and other != name and other.startswith(name[: named.start() + 1]))


def _stations(name: str, text: str, beside: Members) -> Iterator[Station]:
    sensors = list(_parse(name, text))
    if not any(sensor.variable == "sm" for sensor in sensors):
        return
    for other in sorted(beside):
        if (named := _NAME.search(other)) and named["variable"] in ("ts", "p"):
            with within(f"beside it, {PurePosixPath(other).name}"):
                sensors += _parse(other, text_of(beside[other]()))
    tables = [other for other in beside if other.endswith("static_variables.csv")]
    static = _static(text_of(beside[tables[0]]())) if tables else {}
    for sensor in (sensor for sensor in sensors if sensor.variable == "sm"):
        series = {
            "sm": (sensor.value, {"units": "m3 m-3"}),
            "quality": (sensor.flag, {}),
            "temperature": (_alongside(sensor, sensors, "ts"), {"units": "degC"}),
            "rain": (_alongside(sensor, sensors, "p"), {"units": "mm"}),
        }
        top, bottom = sensor.depths
        constants = {"network": sensor.network, "depth_from": top, "depth_to": bottom, **static}
        label = f"{sensor.network}/{sensor.station}/{top:g}-{bottom:g}m/{sensor.instrument}"
        yield Station(label.rstrip("/"), sensor.lat, sensor.lon, sensor.time, series, constants)


def _alongside(sensor: _Sensor, others: Sequence[_Sensor], variable: str) -> Float64:
    """Another variable at the sensor's times, from the nearest depth, if it is plausible."""
    values = np.full(sensor.time.size, np.nan)
    depth, instrument = sum(sensor.depths), sensor.instrument
    if found := [other for other in others if other.variable == variable]:
        other = min(found, key=lambda o: (abs(sum(o.depths) - depth), o.instrument != instrument))
        _, here, there = np.intersect1d(sensor.time, other.time, return_indices=True)
        values[here] = np.where(np.char.startswith(other.flag, b"C"), np.nan, other.value)[there]
    return values


def _parse(name: str, text: str) -> Iterator[_Sensor]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    first, named = lines[0][1].strip() if lines else "", _NAME.search(name)
    variable, instrument = (named["variable"], named["instrument"]) if named else ("sm", "")
    if head := _SEPARATE.match(first):
        at = len(head[0].split())
        time, (value, flag) = _columns(lines, [at], [at + 1])
    elif head := _CEOP.match(first):
        yield from _ceop(head, lines)
        return
    elif head := _HEADER.match(first):
        time, (value, flag) = _columns(lines[1:], [2], [3])
    else:
        raise FormatError("line 1 is in none of the ISMN's three layouts.")
    depths = float(head[5]), float(head[6])
    yield _Sensor(variable, *_identity(head), depths, instrument, time, value, flag)


def _identity(head: re.Match[str]) -> tuple[str, str, float, float]:
    """The layouts spell a station with or without its spaces and underscores."""
    return head[1], re.sub(r"[\s_]", "", head[2]), float(head[3]), float(head[4])


def _ceop(head: re.Match[str], lines: Sequence[tuple[int, str]]) -> Iterator[_Sensor]:
    """Each line ends in a depth, then temperature and moisture with a flag each."""
    time, (depth, ts, sm, ts_flag, sm_flag) = _columns(lines, [-5, -4, -2], [-3, -1])
    for level in np.unique(abs(depth)):
        rows, depths = abs(depth) == level, (float(level), float(level))
        yield _Sensor("sm", *_identity(head), depths, "", time[rows], sm[rows], sm_flag[rows])
        yield _Sensor("ts", *_identity(head), depths, "", time[rows], ts[rows], ts_flag[rows])


def _columns(
    lines: Sequence[tuple[int, str]], numbers: list[int], texts: list[int]
) -> tuple[Float64, list[Array]]:
    try:
        rows = [tuple(line.split()) for _, line in lines]  # lists would keep the collector busy
        stamps = np.array([f"{row[0].replace('/', '-')}T{row[1]}" for row in rows], "datetime64[m]")
        values = [np.array([row[at] for row in rows], np.float64) for at in numbers]
        flags = [np.array([row[at] for row in rows], "S") for at in texts]
    except (ValueError, IndexError):
        if len(lines) == 1:
            number, line = lines[0]
            raise FormatError(f"line {number} cannot be read: {line[:120]!r}.") from None
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            _columns(half, numbers, texts)
        raise
    values = [np.where(column == _GAP, np.nan, column) for column in values]
    return stamps.astype(np.int64) / 1440, [*values, *flags]


def _static(text: str) -> dict[str, float | str]:
    """The first entry of each quantity is the top layer's. These data are optional."""
    found: dict[str, float | str] = {}
    for row in csv.reader(text.split("\n"), delimiter=";", quoting=csv.QUOTE_NONE):
        if len(row) > 4 and row[0] in _STATIC and re.fullmatch(r"\d+(\.\d*)?", row[4]):
            found.setdefault(_STATIC[row[0]], float(row[4]))
        elif len(row) > 4 and row[0] in _CLASSES:
            found.setdefault(_CLASSES[row[0]], row[4])
    return found
