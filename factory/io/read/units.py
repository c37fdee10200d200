"""Units and time axes, through UDUNITS and cftime."""

import re
from functools import cache
from typing import NamedTuple

import cf_units
import cftime
import numpy as np

from factory.core.arrays import Float64
from factory.spec.sensor import UNITS, Quantity

_WATER_KG_PER_M3 = 1000
_SPELLINGS = {
    r"(percent(age)?|per cent|pct)( ?[(\[]%[)\]])?": "percent",
    r"(percent|%) ?(of )?sat(\.|uration)?|degree of saturation \(%\)": "percent",
    r"vol\.?[ -]?%|% ?(vol\.?|v/v|vwc)": "0.01 m3 m-3",
    r"(c?m)\W*[3³]\W*\1[\W⁻]*[3³]|vol/vol|v/v|cc/cc": "m3 m-3",
    r"kelvins?": "K",
    r"fraction|unitless|dimensionless|-": "1",
    r"deg(rees?)?[ _]?c(elsius)?|°c": "degC",
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day"}
LONGEST_DAYS = 120_000  # from 1970; a time beyond is a fill value


class Conversion(NamedTuple):
    """A change of units: value * gain + offset."""

    gain: float
    offset: float


def _unit(text: str) -> cf_units.Unit:
    for spelling, standard in _SPELLINGS.items():
        if re.fullmatch(spelling, text.strip(), re.IGNORECASE):
            return cf_units.Unit(standard)
    try:
        with cf_units.suppress_errors():
            return cf_units.Unit(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a known unit") from None


@cache
def conversion(source: str, target: str) -> Conversion:
    """The gain and offset from one unit to another; ValueError if there are none."""
    if source == target:
        return Conversion(1.0, 0.0)
    if not _unit(source).is_convertible(_unit(target)):
        raise ValueError(f"{source!r} cannot be converted to {target!r}")
    offset = float(_unit(source).convert(0.0, _unit(target)))
    gain = _unit(source).convert(1.0, _unit(target)) - offset
    return Conversion(float(f"{gain:.12g}"), offset)


@cache
def moisture_conversion(source: str, quantity: Quantity, depth_m: float | None) -> Conversion:
    """The gain and offset to m3 m-3 or to percent of saturation; neither turns into the other."""
    for per_area, density in (("kg m-2", _WATER_KG_PER_M3), ("m", 1)):
        if quantity == "volumetric" and _unit(source).is_convertible(per_area):
            if depth_m is None:
                raise ValueError(f"{source!r} needs the layer's depth_m")
            return Conversion(conversion(source, per_area).gain / density / depth_m, 0.0)
    if quantity == "volumetric" and "sat" in source.lower():
        problem = "is a degree of saturation, but the sensor's quantity is volumetric"
        raise ValueError(f"{source!r} {problem}")
    if quantity == "saturation" and re.search(r"m\W*[3³]|vol|v/v|vwc", source, re.IGNORECASE):
        raise ValueError(f"{source!r} is volumetric, but the sensor's quantity is saturation")
    return conversion(source, UNITS[quantity])


def to_days(values: Float64, units: str, calendar: str) -> Float64:
    """Times as days since 1970-01-01 UTC. A date that only a model's calendar has becomes NaN."""
    calendar = _CALENDARS.get(calendar := calendar.strip().lower(), calendar)
    if by_month := re.fullmatch(r"(month|year)s? since (.*)", units, re.IGNORECASE):
        months = values * (12 if by_month[1].lower() == "year" else 1)
        return _months_after(months, to_days(np.zeros(1), f"days since {by_month[2]}", calendar)[0])
    at_epoch, per_day = _time_axis(units, calendar)
    days = values - at_epoch
    days /= per_day
    if calendar in _REAL_CALENDARS:
        return days
    days[abs(days) > LONGEST_DAYS] = np.nan
    known = np.isfinite(days)
    whole, which = np.unique(np.floor(days[known]), return_inverse=True)
    dates = cftime.num2date(whole, "days since 1970-01-01", calendar)
    days[known] += (np.array([_real_day(date) for date in dates]) - whole)[which]
    return days


def _months_after(months: Float64, origin: float) -> Float64:
    """Calendar months after a day. A fraction is a share of the month that it falls in."""
    if not np.isfinite(origin):
        raise ValueError("its origin is no date of the real calendar")
    first = np.datetime64(int(np.floor(origin)), "D").astype("datetime64[M]")
    into_month = origin - first.astype("datetime64[D]").astype(np.int64)
    whole = np.floor(np.nan_to_num(months).clip(-1e6, 1e6)).astype(np.int64)
    start, end = ((first + whole + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    length = end - start
    return np.asarray(start + np.minimum(into_month, length - 1) + (months - whole) * length)


@cache
def _time_axis(units: str, calendar: str) -> tuple[float, float]:
    try:
        dates = [cftime.datetime(1970, 1, day, calendar=calendar) for day in (1, 2)]
        first, second = (float(value) for value in cftime.date2num(dates, units, calendar))
    except (ValueError, TypeError):
        raise ValueError(f"{units!r} is not a unit of time like 'days since 1970-01-01'") from None
    return first, float(round(second - first))


def _real_day(date: cftime.datetime) -> float:
    try:
        return float(np.datetime64(date.strftime("%Y-%m-%d")).astype(np.int64))
    except ValueError:
        return np.nan
