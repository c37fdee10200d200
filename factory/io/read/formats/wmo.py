"""GRIB and BUFR, through ecCodes."""

import importlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.io.read.formats.variables import (
    DAYS,
    MAX_LOCATIONS,
    ChoiceNeeded,
    FormatError,
    Hints,
    StoredVariable,
    Variables,
    by_name,
    held,
)

_CLOCK = ("year", "month", "day", "hour", "minute", "second")
_NODE = ("latitude", "longitude", *_CLOCK)
_GRIB_LABELS = ("level", "number")
_GRIB_AXES = ("latitudes", "longitudes")


@cache
def _eccodes() -> Any:
    importlib.import_module("pyproj")  # each bundles PROJ, and they work together in this order
    eccodes = importlib.import_module("eccodes")
    eccodes.codes_context_set_logging(_log := Path(os.devnull).open("w"))  # noqa: SIM115
    return eccodes, _log


@contextmanager
def _decoding() -> Iterator[Any]:
    eccodes = _eccodes()[0]
    try:
        yield eccodes
    except eccodes.CodesInternalError as error:
        raise FormatError(f"the file is truncated or damaged ({error}). Fetch it again.") from None


def _messages(path: Path, kind: str, offset: int = 0) -> Iterator[Any]:
    eccodes = _eccodes()[0]
    with path.open("rb", buffering=0) as stream:
        stream.seek(offset)
        while (message := getattr(eccodes, f"codes_{kind}_new_from_file")(stream)) is not None:
            try:
                yield message
            finally:
                eccodes.codes_release(message)


@dataclass(frozen=True)
class _Message:
    """Where one field lies in a GRIB file. `labels` has its level and its ensemble member."""

    name: str
    time: float
    offset: int
    labels: dict[str, float]


def _list_messages(path: Path) -> tuple[list[_Message], dict[str, dict[str, str]], list[Array]]:
    """The messages, each parameter's attributes, and the latitudes and longitudes."""
    listed, attributes, axes = [], {}, list[Array]()
    with _decoding() as eccodes:
        for message in _messages(path, "grib"):
            get = partial(eccodes.codes_get, message)
            if get("numberOfDataPoints") > MAX_LOCATIONS:
                raise FormatError(f"it declares more than {MAX_LOCATIONS:,} points.")
            axes = axes or [eccodes.codes_get_array(message, key) for key in _GRIB_AXES]
            if (name := get("shortName")) in ("unknown", "~"):
                name = f"param{get('paramId')}"
            if get("numberOfDataPoints") != axes[0].size:
                raise FormatError(f"{name} lies on another grid than the first. Split the file.")
            stamp = f"{get('validityDate'):08d}{get('validityTime'):04d}"
            valid = datetime.strptime(stamp, "%Y%m%d%H%M") - datetime(1970, 1, 1)
            labels = {
                k: get(k, float) for k in _GRIB_LABELS if eccodes.codes_is_defined(message, k)
            }
            listed.append(_Message(name, valid.total_seconds() / 86400, int(get("offset")), labels))
            attributes[name] = {"units": get("units"), "long_name": get("name")}
    if not axes:
        raise FormatError("it holds no GRIB message.")
    return listed, attributes, axes


def _offsets(messages: list[_Message], select: Mapping[str, float | str]) -> dict[float, int]:
    """Where one parameter lies at each time, on its only or its selected level and member."""
    for key in _GRIB_LABELS:
        values = {f"{own.labels.get(key, 0):g}": own.labels.get(key, 0) for own in messages}
        wanted = select.get(key)
        if len(values) > 1:
            if isinstance(wanted, str | None) or f"{wanted:g}" not in values:
                raise ChoiceNeeded("GRIB key", key, list(values))
            messages = [own for own in messages if own.labels.get(key) == values[f"{wanted:g}"]]
    offsets = {own.time: own.offset for own in messages}
    if len(offsets) < len(messages):
        raise FormatError(f"{messages[0].name} has several fields for one time. Split the file.")
    return offsets


def read_grib(path: Path, hints: Hints) -> Variables:
    """A variable of (time, point) for each parameter, by its short name, read on demand."""
    messages, attributes, axes = _list_messages(path)
    for key, value in hints.select.items():
        if isinstance(value, str) or all(
            f"{m.labels.get(key, np.nan):g}" != f"{value:g}" for m in messages
        ):
            raise FormatError(f"no message has {key}={value}. One can select a level or a number.")
    offsets = {
        name: _offsets([own for own in messages if own.name == name], hints.select)
        for name in attributes
    }
    times = np.array(sorted({time for some in offsets.values() for time in some}))
    lat, lon = axes
    sizes = {"time": times.size, "point": lat.size}
    variables = [held("latitude", "point", lat), held("longitude", "point", lon)]
    variables.append(held("time", "time", times, **DAYS))
    for name, by_time in offsets.items():
        read = partial(_fields, path, [by_time.get(time) for time in times], lat.size)
        variables.append(StoredVariable(name, sizes, np.dtype("f8"), attributes[name], read))
    return by_name(*variables)


def _fields(path: Path, offsets: list[int | None], size: int, index: Any) -> Array:
    steps, points = (slice(None), slice(None)) if index is ... else index
    wanted, fields = np.arange(len(offsets))[steps], []
    with _decoding() as eccodes:
        for offset in (offsets[step] for step in np.atleast_1d(wanted)):
            values = np.full(size, np.nan)
            for message in _messages(path, "grib", offset) if offset is not None else ():
                eccodes.codes_set(message, "missingValue", 1e36)  # the default, 9999, can occur
                values = eccodes.codes_get_values(message)
                break
            fields.append(np.where(values[points] == 1e36, np.nan, values[points]))
    return np.array(fields) if np.ndim(wanted) else np.asarray(fields[0])


def read_bufr(path: Path, hints: Hints) -> Variables:
    """A variable of all nodes for each ecCodes key that is declared, or else each that varies."""
    columns: dict[str, list[Array]] = defaultdict(list)
    units: dict[str, str] = {}
    with _decoding() as eccodes:
        for message in _messages(path, "bufr"):
            eccodes.codes_set(message, "unpack", 1)
            size = eccodes.codes_get(message, "numberOfSubsets")
            if not units:
                keys = _bufr_keys(message, list(hints.names.values()))
                units = {key: eccodes.codes_get(message, f"{_ranked(key)}->units") for key in keys}
            for key in units:
                plain = not eccodes.codes_get(message, "compressedData")
                values = eccodes.codes_get_double_array(message, key if plain else _ranked(key))
                if values.size not in (1, size):
                    problem = "has several values at each node, which cannot be read"
                    raise FormatError(f"{key} {problem}.")
                missing = values == eccodes.CODES_MISSING_DOUBLE
                missing |= values == eccodes.CODES_MISSING_LONG
                columns[key].append(np.broadcast_to(np.where(missing, np.nan, values), size))
    joined = {key: np.concatenate(parts) for key, parts in columns.items()}
    if not set(_NODE[:5]) <= joined.keys():
        raise FormatError("it holds no BUFR message with a position and a date.")
    time = _days(*(joined.pop(key, np.zeros(1)) for key in _CLOCK))
    variables = (held(key, "node", values, units=units[key]) for key, values in joined.items())
    return by_name(held("time", "node", time, **DAYS), *variables)


def _ranked(key: str) -> str:
    return key if key.startswith("#") else f"#1#{key}"


def _bufr_keys(message: Any, declared: list[str]) -> list[str]:
    eccodes = _eccodes()[0]
    iterator, present = eccodes.codes_bufr_keys_iterator_new(message), []
    while eccodes.codes_bufr_keys_iterator_next(iterator):
        present.append(eccodes.codes_bufr_keys_iterator_get_name(iterator))
    eccodes.codes_bufr_keys_iterator_delete(iterator)
    ranked = (key for key in present if re.fullmatch(r"#\d+#\w+", key))
    numeric = (key for key in ranked if eccodes.codes_get_native_type(message, key) is not str)
    names = [key.removeprefix("#1#") for key in numeric]
    if declared and set(declared) <= set(names):
        return [name for name in names if name in (*_NODE, *declared)]
    size_of = partial(eccodes.codes_get_size, message)
    return [n for n in names if n in _NODE or "oisture" in n or size_of(_ranked(n)) > 1]


def _days(
    year: Array, month: Array, day: Array, hour: Array, minute: Array, second: Array
) -> Array:
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64) + 0 * (year + month)
    return np.asarray(first + day - 1 + (hour * 3600 + minute * 60 + second) / 86400)
