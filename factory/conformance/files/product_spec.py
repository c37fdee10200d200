"""A product's specification, judged for one header. Each function yields what is wrong."""

import re
from collections.abc import Iterator

import cf_units
import numpy as np

from factory.conformance.files.header import Header, VariableHeader
from factory.conformance.files.rules import Expected, Slot
from factory.core.arrays import Array

_TIME_UNITS = "days since 1970-01-01"


def _present(header: Header, expected: Expected) -> Iterator[tuple[str, VariableHeader, Slot]]:
    for name, slot in expected.layout.variables.items():
        if name in header.variables:
            yield name, header.variables[name], slot


def grid_problems(header: Header, expected: Expected) -> Iterator[str]:
    step, (west, south, east, north) = expected.grid.step, expected.box
    lat, lon = np.arange(-90 + step / 2, 90, step), np.arange(-180 + step / 2, 180, step)
    if header.is_series:
        row, column = np.divmod(header.axes["location_id"], lon.size)
        if not (_same(header.axes["lat"], lat[row]) and _same(header.axes["lon"], lon[column])):
            yield "lat and lon are not those of location_id"
        return
    lat, lon = lat.round(9), np.append(lon, lon + 360).round(9)
    north_up = {
        "lat": lat[(south <= lat) & (lat <= north)][::-1],
        "lon": lon[(west <= lon) & (lon <= (east if east >= west else east + 360))],
    }
    north_up["lon"] -= 360 if north_up["lon"][0] > 180 else 0
    for axis, values in north_up.items():
        if _same(found := header.axes.get(axis, np.empty(0)), values):
            continue
        if _same(found, values[::-1]):
            yield f"{axis} is reversed: it must run from {values[0]} to {values[-1]}"
        else:
            yield f"{axis} is not that of the {step:g} degree grid from {values[0]} to {values[-1]}"
    if header.dimensions.get("time") != 1:
        yield "it does not hold exactly one time"


def _same(found: Array, due: Array) -> bool:
    """Whether coordinates are equal in single precision."""
    return np.array_equal(found.astype(np.float32), due.round(9).astype(np.float32))


def variable_problems(header: Header, expected: Expected) -> Iterator[str]:
    dimensions = ("locations", "time") if header.is_series else ("time", "lat", "lon")
    yield from (
        f"{name} is missing" for name in expected.layout.variables if name not in header.variables
    )
    for name, variable, _ in _present(header, expected):
        if variable.dimensions != dimensions:
            yield f"{name} lies on {variable.dimensions}, not {dimensions}"


def type_problems(header: Header, expected: Expected) -> Iterator[str]:
    for name, variable, slot in _present(header, expected):
        if variable.dtype not in slot.dtype:
            yield f"{name} is {variable.dtype}, not {' or '.join(slot.dtype)}"


def unit_problems(header: Header, expected: Expected) -> Iterator[str]:
    for name, variable, slot in _present(header, expected):
        stated = str(variable.attributes.get("units"))
        if slot.holds == "time" and not _same_unit(stated, _TIME_UNITS):
            yield f"{name} is in {stated!r}, not {_TIME_UNITS!r}"
        if (
            slot.holds in ("sm", "noise")
            and expected.data_type
            and stated != expected.data_type.units
        ):
            yield f"{name} is in {stated!r}, not {expected.data_type.units!r}"


def _same_unit(first: str, second: str) -> bool:
    try:
        with cf_units.suppress_errors():
            return bool(cf_units.Unit(first) == cf_units.Unit(second))
    except ValueError:
        return False


def fill_problems(header: Header, expected: Expected) -> Iterator[str]:
    for name, variable, slot in _present(header, expected):
        attributes = variable.attributes
        if (fill := attributes.get("_FillValue")) not in slot.fill:
            yield f"{name} has the fill value {fill}, not {slot.fill[0]}"
        if slot.holds == "sm" and expected.data_type and "valid_range" in attributes:
            unpacked = np.asarray(attributes["valid_range"], float) * attributes.get(
                "scale_factor", 1
            )
            if unpacked.shape != (2,) or not np.allclose(
                unpacked, expected.data_type.bounds, atol=1e-6
            ):
                found, due = unpacked.round(6).tolist(), list(expected.data_type.bounds)
                yield f"the valid_range of {name} unpacks to {found}, not {due}"


def code_problems(header: Header, expected: Expected) -> Iterator[str]:
    for name, variable, slot in _present(header, expected):
        if (table := expected.layout.codes.get(slot.holds)) is None:
            continue
        attributes = variable.attributes
        codes = np.ravel(attributes.get("flag_masks", attributes.get("flag_values", ())))
        meanings = str(attributes.get("flag_meanings", "")).split()
        if codes.dtype.kind not in "iu" or len(codes) != len(meanings):
            yield f"{name} does not pair each of its codes with a meaning"
            continue
        declared = [code for code in codes.tolist() if code != attributes.get("_FillValue")]
        known = (
            code in table if isinstance(table, list) else not code & ~table for code in declared
        )
        if not all(known):
            yield f"{name} declares codes that are not in the code table"
        if slot.holds == "sensor" and expected.sensors is not None:
            named = {
                _letters(word): code for word, code in zip(meanings, codes.tolist(), strict=True)
            }
            if named != {_letters(sensor): bit for sensor, bit in expected.sensors.items()}:
                yield f"{name} declares {named}, but the recipe has {expected.sensors}"


def _letters(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", name) or "unnamed"
