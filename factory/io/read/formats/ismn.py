"""Downloads of the International Soil Moisture Network, in its three text layouts.

Each soil moisture sensor is one location. Soil temperature from the nearest depth, rain and the
top layer's static data come from the files beside it. Read for its weather, a station is one
location. The ismn package is not used: it no longer reads the old CEOP layout, and it writes an
index into the download.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from factory.core.arrays import Array, Float64
from factory.io.read.formats import stations
from factory.io.read.formats.archives import Members
from factory.io.read.formats.sheets import text_of
from factory.io.read.formats.stations import Station
from factory.io.read.formats.variables import FormatError, Hints, Variables, within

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
_WEATHER = {"temperature": ("ts", "degC"), "rain": ("p", "mm")}  # the ISMN's name and unit
_GAP = -999.99
_Readings = Mapping[str, tuple[Float64, Float64]]
"""Times and values, by the keys of `_WEATHER`."""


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


def read_file(path: Path, text: str, hints: Hints) -> Variables:
    files = path.parent.iterdir()
    beside = {file.name: file.read_bytes for file in files if _same_station(path.name, file.name)}
    if not (found := list((_weather if hints.weather else _probes)(path.name, text, beside))):
        raise FormatError("it holds no soil moisture. Give the station's _sm_ file, or the folder.")
    return stations.as_ragged(found)


def read_zip(members: Members, hints: Hints) -> Variables:
    folders: dict[PurePosixPath, list[str]] = {}
    for name in sorted(members):
        folders.setdefault(PurePosixPath(name).parent, []).append(name)
    found: list[Station] = []
    for names in folders.values():
        for name in files_to_open(names, hints.weather):
            beside = {other: members[other] for other in names if _same_station(name, other)}
            text = text_of(members[name]())
            with within(name):
                found += (_weather if hints.weather else _probes)(name, text, beside)
    if not found:
        raise FormatError("it holds no soil moisture file.")
    return stations.as_ragged(found)


def files_to_open(names: Iterable[str], weather: bool) -> list[str]:
    """Those of a download that hold moisture; for the weather, one file of each station."""
    chosen: dict[str, str] = {}
    for name in (name for name in names if name.endswith(".stm")):
        if not (named := _NAME.search(name)):
            chosen[name] = name
        elif named["variable"] in (("p", "sm") if weather else ("sm",)):
            chosen.setdefault(name[: named.start()] if weather else name, name)
    return list(chosen.values())


def _same_station(name: str, other: str) -> bool:
    named = _NAME.search(name)
    return bool(named and other != name and other.startswith(name[: named.start() + 1]))


def _probes(name: str, text: str, beside: Members) -> Iterator[Station]:
    """Each moisture probe, with the station's weather from its first reading to its last."""
    sensors = list(_parse(name, text))
    if not any(sensor.variable == "sm" for sensor in sensors):
        return
    sensors += _weather_sensors(beside)
    tables = [other for other in beside if other.endswith("static_variables.csv")]
    static = _static(text_of(beside[tables[0]]())) if tables else {}
    for probe in (sensor for sensor in sensors if sensor.variable == "sm"):
        weather = _weather_at(sensors, sum(probe.depths) / 2, probe.instrument)
        more = np.setdiff1d(np.concatenate([time for time, _ in weather.values()]), probe.time)
        more = more[(more > probe.time.min(initial=np.inf)) & (more < probe.time.max(initial=0))]
        time = np.append(probe.time, more)
        order = np.argsort(time, kind="stable") if more.size else slice(None)
        series = {
            "sm": (np.append(probe.value, more * np.nan)[order], {"units": "m3 m-3"}),
            "quality": (np.append(probe.flag, np.full(more.size, b""))[order], {}),
            **_on_times(weather, time[order]),
        }
        top, bottom = probe.depths
        constants = {"network": probe.network, "depth_from": top, "depth_to": bottom, **static}
        label = f"{probe.network}/{probe.station}/{top:g}-{bottom:g}m/{probe.instrument}"
        yield Station(label.rstrip("/"), probe.lat, probe.lon, time[order], series, constants)


def _weather(name: str, text: str, beside: Members) -> Iterator[Station]:
    """A station's rain and its uppermost soil temperature, whatever its probes did."""
    if sensors := [*_parse(name, text), *_weather_sensors(beside)]:
        weather, first = _weather_at(sensors, 0, ""), sensors[0]
        time = np.union1d(*(time for time, _ in weather.values()))
        time = time if time.size else first.time  # so that it is listed, as a place without rain
        label = f"{first.network}/{first.station}"
        yield Station(label, first.lat, first.lon, time, _on_times(weather, time))


def _weather_sensors(beside: Members) -> Iterator[_Sensor]:
    for other in sorted(beside):
        if (named := _NAME.search(other)) and named["variable"] in ("ts", "p"):
            with within(f"beside it, {PurePosixPath(other).name}"):
                yield from _parse(other, text_of(beside[other]()))


def _weather_at(sensors: Sequence[_Sensor], depth_m: float, instrument: str) -> _Readings:
    """The plausible temperature and rain at the nearest depth that has a sensor.

    Of several sensors there, `instrument` comes first, and the others fill its gaps.
    """
    found = {}
    for key, (variable, _) in _WEATHER.items():
        own = [sensor for sensor in sensors if sensor.variable == variable]
        own.sort(key=lambda s: (abs(sum(s.depths) / 2 - depth_m), s.instrument != instrument))
        time, values = np.empty(0), np.empty(0)
        for sensor in (sensor for sensor in own if sensor.depths == own[0].depths):
            sound = np.isfinite(sensor.value) & ~np.char.startswith(sensor.flag, b"C")
            time, values = (
                np.append(time, sensor.time[sound]),
                np.append(values, sensor.value[sound]),
            )
        time, first = np.unique(time, return_index=True)
        found[key] = time, values[first]
    return found


def _on_times(weather: _Readings, times: Float64) -> dict[str, tuple[Array, dict[str, str]]]:
    series = {}
    for key, (time, values) in weather.items():
        placed = np.full(times.size, np.nan)
        _, here, there = np.intersect1d(times, time, return_indices=True)
        placed[here] = values[there]
        series[key] = placed, {"units": _WEATHER[key][1]}
    return series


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
        types = ["S11", "S9", *["f8"] * len(numbers), *["S64"] * len(texts)]
        wanted, dtype = [0, 1, *numbers, *texts], np.dtype(",".join(types))
        rows = [line for _, line in lines]
        table = (
            np.loadtxt(rows, dtype, None, usecols=wanted, ndmin=1) if rows else np.empty(0, dtype)
        )
        date, clock, *others = (table[name] for name in dtype.names or ())
        stamps = _stamps(date, clock)
    except ValueError:
        if len(lines) == 1:
            number, line = lines[0]
            raise FormatError(f"line {number} cannot be read: {line[:120]!r}.") from None
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            _columns(half, numbers, texts)
        raise
    values, flags = others[: len(numbers)], others[len(numbers) :]
    values = [np.where(column == _GAP, np.nan, column) for column in values]
    flags = [own.astype(f"S{np.strings.str_len(own).max(initial=1)}") for own in flags]
    return stamps.astype(np.int64) / 1440, [*values, *flags]


def _stamps(date: Array, clock: Array) -> Array:
    """The minutes that dates like 2017/01/31 and clocks like 23:00 stand for."""
    if not date.size:
        return np.empty(0, "datetime64[m]")
    texts = np.strings.replace(date, b"/", b"-") + b"T" + clock
    # By way of a list: NumPy's own cast of a long array crashes Python at a text that is no date.
    return np.array(texts.astype(str).tolist(), "datetime64[m]")


def _static(text: str) -> dict[str, float | str]:
    """The first entry of each quantity is the top layer's. These data are optional."""
    found: dict[str, float | str] = {}
    for row in csv.reader(text.split("\n"), delimiter=";", quoting=csv.QUOTE_NONE):
        if len(row) > 4 and row[0] in _STATIC and re.fullmatch(r"\d+(\.\d*)?", row[4]):
            found.setdefault(_STATIC[row[0]], float(row[4]))
        elif len(row) > 4 and row[0] in _CLASSES:
            found.setdefault(_CLASSES[row[0]], row[4])
    return found
