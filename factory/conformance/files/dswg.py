"""The CCI data standards, judged for one file. Each function yields what is wrong."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, lru_cache

import cftime
import numpy as np

from factory.conformance.files.header import Header
from factory.conformance.files.rules import Expected, standards
from factory.core.arrays import Int64

_EPOCH = datetime(1970, 1, 1)


@cache
def _first_day_in(units: str) -> tuple[float, float]:
    origin, next_day = cftime.date2num([_EPOCH, _EPOCH + timedelta(days=1)], units, "standard")
    return origin, next_day


def days_of(header: Header) -> Int64:
    """The time axis as whole days since 1970; ValueError if it is not at 00:00 UTC."""
    if "time" not in header.axes or not header.axes["time"].size:
        raise ValueError("it has no time")
    attributes = header.variables["time"].attributes
    origin, next_day = _first_day_in(str(attributes.get("units")))
    days = (header.axes["time"].ravel() - origin) / (next_day - origin)
    if not (abs(days - days.round()) < 1e-5).all() or abs(days).max() > 1e5:
        raise ValueError("its time is not a day at 00:00 UTC")
    return np.asarray(days.round(), np.int64)


def name_problems(name: str, expected: Expected) -> Iterator[str]:
    if not (fields := standards().parse(name)):
        yield "the name has neither the CCI's form nor that of C3S"
    elif fields["data_type"] not in standards().data_types:
        yield f"{fields['data_type']} is no soil moisture data type"
    elif _moment(fields["date"]) is None:
        yield f"{fields['date']} is no date"
    elif expected.file_name and name != expected.file_name.replace("{date}", fields["date"]):
        yield f"the recipe names its files {expected.file_name}"


def _required(header: Header, expected: Expected) -> dict[str, str]:
    second_issue = expected.ours or "v2" in str(header.attributes.get("format_version"))
    return standards().attributes | (standards().attributes_since_2 if second_issue else {})


def missing_attributes(header: Header, expected: Expected) -> Iterator[str]:
    yield from (
        f"{key} is missing" for key in _required(header, expected) if key not in header.attributes
    )


def malformed_attributes(header: Header, expected: Expected) -> Iterator[str]:
    for key, form in _required(header, expected).items():
        if (value := header.attributes.get(key)) is None:
            continue
        well_typed = isinstance(value, str) or form == "number"
        if not (well_typed and _has_form(str(value), form, expected.layout.stamp)):
            yield f"{key} = {str(value)[:60]!r} is not of the form {form}"


@lru_cache(maxsize=256)  # most texts are the same in every file
def _has_form(text: str, form: str, stamp: str) -> bool:
    if form == "stamp":
        return bool(standards().forms[stamp].search(text) and _moment(text))
    return bool(standards().forms[form].search(text))


def disagreements(name: str, header: Header, expected: Expected) -> Iterator[str]:
    """The disagreements between the name, the attributes and the coordinates."""
    attributes, fields = header.attributes, standards().parse(name)
    if str(attributes.get("id", name)) != name:
        yield f"id is {attributes['id']}"
    version = str(attributes.get("product_version", "")).removeprefix("v")
    if fields and version and version != fields["version"]:
        yield f"product_version is {version}, but the name says {fields['version']}"
    for key in str(attributes.get("key_variables", "")).replace(",", " ").split():
        if key not in header.variables:
            yield f"the key variable {key} does not exist"
    yield from _box_disagreements(header, expected.grid.step)
    try:
        first, last = (_EPOCH + timedelta(days=int(day)) for day in days_of(header)[[0, -1]])
    except ValueError as error:
        yield str(error)
        return
    if fields and f"{first:%Y%m%d}" != fields["date"]:
        yield f"its time is {first:%Y-%m-%d}, but the name says {fields['date']}"
    start, end = (
        _moment(str(attributes.get(f"time_coverage_{side}"))) for side in ("start", "end")
    )
    # Official files up to v05 give the whole record's span, so only ours must start on the eve.
    if (
        start
        and end
        and (not start <= first <= last <= end or (expected.ours and (first - start).days))
    ):
        yield f"its time coverage, {start} to {end}, does not fit its time {first:%Y-%m-%d}"


def _box_disagreements(header: Header, step: float) -> Iterator[str]:
    for axis in ("lat", "lon"):
        try:
            stated = [
                float(header.attributes[f"geospatial_{axis}_{end}"]) for end in ("min", "max")
            ]
            found = [float(header.axes[axis].min()), float(header.axes[axis].max())]
        except (KeyError, ValueError, TypeError):
            continue  # other checks report what is missing or malformed
        if max(abs(a - b) for a, b in zip(stated, found, strict=True)) > step / 2 + 0.001:
            yield f"geospatial_{axis}_min and _max say {stated}, but {axis} spans {found}"


def flavour_problems(header: Header) -> Iterator[str]:
    if header.flavour != standards().flavour:
        yield f"it is {header.flavour}, not {standards().flavour}"


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
