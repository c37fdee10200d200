"""From stored numbers to physical ones: CF packing, missing values, units and time."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import cf_units
import cftime
import netCDF4
import numpy as np

from factory.conformance.reference.declared import Values
from factory.spec.variable import Variable

UNDECLARED_FILLS = (-9999, -99999, -999, -999.9, -999.99, -9999.9)
# The spellings of units that providers use and UDUNITS does not know, or would misread.
_SPELT = {
    "percent": r"(percent(age)?|per cent|pct)( ?[(\[]%[)\]])?"
    r"|(%|percent) ?(of )?sat\S*|degree of saturation \(%\)",
    "0.01": r"vol\.?[ -]?%|% ?(vol\.?|v/v|vwc)",
    "1": r"(c?m)\W*[3³]\W*\1[\W⁻]*[3³]|vol/vol|v/v|cc/cc|fraction|unitless|dimensionless|-",
    "K": r"kelvins?",
    "degC": r"deg(rees?)?[ _]?c(elsius)?|°c",
}


class CannotDecode(Exception):
    """The reference has no decoder of its own for a file. The message says what the file is."""


def units_of(attributes: Mapping[str, Any], declared: Variable) -> str | None:
    """The file's units, unless it has none or they are declared wrong."""
    stated = "" if "units" in declared.ignore else str(attributes.get("units", "")).strip()
    return stated or declared.units


def unpacked(stored: Values, attributes: Mapping[str, Any], declared: Variable) -> Values:
    """Numbers as float64, with NaN for what is missing or outside the valid range. Text stays."""
    if stored.dtype.kind in "SUO":
        return np.char.decode(stored) if stored.dtype.kind == "S" else stored.astype(str)
    stated = [x for n in ("_FillValue", "missing_value") for x in np.ravel(attributes.get(n, ()))]
    fills = [*declared.missing, *map(float, stated)]
    if "_FillValue" not in attributes and stored.itemsize > 1:
        fills.append(float(netCDF4.default_fillvals[stored.dtype.str[1:]]))
    is_time = "since" in (units_of(attributes, declared) or "")
    if not (stated or is_time or "scale_factor" in attributes):
        fills += UNDECLARED_FILLS
    limits = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    if np.size(attributes.get("valid_range", ())) == 2:
        limits = attributes["valid_range"]
    low, high = (-np.inf, np.inf) if "valid_range" in declared.ignore else map(_number, limits)
    number, wrap = stored.astype(float), 2 ** (8 * stored.itemsize)
    missing = ~np.isfinite(number)
    if stored.dtype.kind == "f":
        with np.errstate(over="ignore"):
            low, high, *fills = np.array([low, high, *fills]).astype(stored.dtype).tolist()
    elif stored.dtype.kind == "u" or str(attributes.get("_Unsigned")).lower() == "true":
        if stored.dtype.kind == "i":
            number, fills = number % wrap, [f + wrap if -wrap / 2 <= f < 0 else f for f in fills]
        high = high + wrap if high < 0 else high
    for fill in fills:
        missing |= number == fill
    missing |= (number < low) | (number > high)
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return np.where(missing, np.nan, number * _number(scale) + _number(offset))


def _number(attribute: Any) -> float:
    """An attribute as the decimal that its writer meant: a float32 0.01 is a hundredth."""
    return float(str(np.ravel(attribute)[0]))


@cache
def _unit(text: str) -> cf_units.Unit:
    known = (name for name, spelt in _SPELT.items() if re.fullmatch(spelt, text, re.IGNORECASE))
    try:
        with cf_units.suppress_errors():
            return cf_units.Unit(next(known, text))
    except ValueError:
        raise CannotDecode(f"in the unit {text!r}") from None


@cache
def _line(source: str, target: str) -> tuple[float, float]:
    zero, one = (_unit(source).convert(value, _unit(target)) for value in (0.0, 1.0))
    return float(f"{one - zero:.12g}"), zero


def converted(values: Values, source: str | None, target: str | None) -> Values:
    if not source or not target or source == target:
        return values
    gain, offset = _line(source, target)
    return np.asarray(values * gain + offset)


def as_moisture(values: Values, units: str, depth_m: float | None, full_scale: float) -> Values:
    """Soil moisture in m3 m-3, or in percent. A column of water is spread over its layer."""
    if full_scale == 1 and depth_m:
        if _unit(units).is_convertible("kg m-2"):
            return converted(values, units, "kg m-2") / (1000 * depth_m)
        if _unit(units).is_convertible("m"):
            return converted(values, units, "m") / depth_m
    return converted(values, units, "percent" if full_scale == 100 else "1")


def as_days(values: Values, units: str, calendar: str) -> Values:
    """Times in days since 1970. A date that only a model's calendar has is NaN."""
    epoch, per_day = _axis(units, calendar)
    days = np.asarray((values - epoch) / per_day)
    if calendar in ("standard", "gregorian", "proleptic_gregorian"):
        return days
    real = np.full(days.shape, np.nan)
    for whole in np.unique(np.floor(days[np.isfinite(days)])):
        text = cftime.num2date(whole, "days since 1970-01-01", calendar).strftime("%Y-%m-%d")
        try:
            shift = np.datetime64(text).astype(int) - whole
        except ValueError:
            continue
        real[np.floor(days) == whole] = days[np.floor(days) == whole] + shift
    return real


@cache
def _axis(units: str, calendar: str) -> tuple[float, float]:
    dates = [cftime.datetime(1970, 1, day, calendar=calendar) for day in (1, 2)]
    first, second = cftime.date2num(dates, units, calendar)
    return float(first), round(second - first)
