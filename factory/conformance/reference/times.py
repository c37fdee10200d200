"""The time of each sample of a NetCDF file, in days since 1970."""

import re

import numpy as np

from factory.conformance.reference import decoding
from factory.conformance.reference.declared import Values
from factory.conformance.reference.decoding import UNDECLARED_FILLS, CannotDecode
from factory.conformance.reference.netcdf import Index, NetcdfFile
from factory.spec.sensor import Sensor
from factory.spec.variable import Variable

_CENTURIES = 120_000  # days from 1970, beyond which a number is no time


def require_one_axis(file: NetcdfFile, sensor: Sensor) -> None:
    """The soil moisture may have one dimension beside its locations, and that must be time's."""
    time, sizes = file.coordinate("time"), file.sizes(sensor.variables["sm"])
    parts = [time.name, time.plus and time.plus.name]
    of_time = {name for part in parts if part for name in file.sizes(Variable(name=part))}
    others = {n for n, size in sizes.items() if size != 1} - {*file.space, *file.chosen}
    if len(others) > 1 or others - of_time:
        raise CannotDecode("with slices to join, or with two dimensions of time")


def of_samples(file: NetcdfFile, sensor: Sensor, at: Index, named: float | None) -> Values:
    """`named` is the time in the file's name."""
    declared = file.coordinate("time")
    if declared.from_name:
        time = np.full(np.broadcast_shapes(*(own.shape for own in at.values())), named)
    else:
        time = _stamps(file, declared, file.attributes(sensor.variables["sm"]), at)
    if plus := declared.plus:
        time = time + decoding.converted(
            file.values(Variable(name=plus.name), at), plus.units, "day"
        )
    return np.where(abs(time) <= _CENTURIES, time, np.nan)


def _stamps(file: NetcdfFile, declared: Variable, moisture: dict[str, object], at: Index) -> Values:
    if (stored := file.values(declared, at)).dtype.kind == "U":
        raise CannotDecode("with their times as text")
    attributes = file.attributes(declared)
    units = decoding.units_of(attributes, declared) or ""
    calendar = str(attributes.get("calendar", "standard")).strip().lower()
    if re.match("month|year", units.lower()) or calendar.isdigit():
        raise CannotDecode("that count their time in months, or in an informal calendar")
    for fill in UNDECLARED_FILLS:
        is_fill = stored.astype(np.float32) == np.float32(fill)
        if is_fill.any() and not _is_in_sequence(file, declared, fill):
            stored = np.where(is_fill, np.nan, stored)
    time = decoding.as_days(stored, units, calendar)
    method = re.search(r"time: *(\w+: *)*(\w+)", str(moisture.get("cell_methods", "")))
    if attributes.get("bounds") not in file.variables or (method and method[2] == "point"):
        return time
    bounds = Variable(name=attributes["bounds"], units=units, ignore=("valid_range",))
    (ends,) = file.sizes(bounds).keys() - file.sizes(declared).keys()
    start, end = (file.values(bounds, at | {ends: np.array([side])}) for side in (0, 1))
    first, middle, last = (
        decoding.as_days(t, units, calendar) for t in (start, (start + end) / 2, end)
    )
    # A mean that is stamped at the end of its period belongs in the middle.
    return np.where((stored >= end) & (bool(method) | (last - first >= 1)), middle, time)


def _is_in_sequence(file: NetcdfFile, declared: Variable, number: float) -> bool:
    """Whether a customary fill value is a true time, because the axis runs up to it."""
    if len(file.sizes(declared)) > 1:
        return False
    axis = np.ravel(file.whole(declared))
    is_true = (abs(axis) < 1e15) & ~np.isin(
        axis.astype(np.float32), np.array(UNDECLARED_FILLS, "f4")
    )
    if not (others := np.sort(axis[is_true])).size:
        return axis.size == 1
    step = np.diff(others).max(initial=1)
    return bool(others[0] - step <= number <= others[-1] + step)
