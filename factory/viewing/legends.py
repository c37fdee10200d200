"""How values are shown, in pictures and on the page alike: labels, colours and their limits."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array
from factory.spec.base import date_of, describe_days
from factory.viewing.variables import RecordVariable

NO_VALUE_COLOUR = "#d4d4d4"
# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
DISTINCT_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

_UNITS = {"m3 m-3": "m³ m⁻³", "percent": "% of saturation", "1": ""}


@dataclass(frozen=True)
class ColourScale:
    """A colour map of Matplotlib and its limits. For flags, `classes` names 0, 1, 2 and so on."""

    colours: str
    low: float
    high: float
    classes: tuple[str, ...] = ()


def colour_scale(variable: RecordVariable, values: Array) -> ColourScale:
    """Limits that leave out 2 % at each end; around zero for anomalies, with dry in brown."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [2, 98]).tolist() if known.size else (0.0, 1.0)
    if variable.is_anomaly:
        reach = max(abs(low), abs(high)) or 1.0
        return ColourScale("BrBG", -reach, reach)
    if low == high:
        low, high = min(low, 0.0), max(high, 0.0) or 1.0
    is_moisture = "uncertainty" not in variable.name and variable.dtype.kind == "f"
    return ColourScale("YlGnBu" if is_moisture else "viridis", low, high)


def as_classes(variable: RecordVariable, codes: Array) -> tuple[Array, ColourScale]:
    """Flags as the numbers of their classes, and the scale that names those."""
    present = np.unique(codes[np.isfinite(codes)])
    names = tuple(" + ".join(variable.meanings(int(code))) or "none" for code in present)
    names = tuple(name.replace("_", " ") for name in names) or ("no value",)
    classes = np.where(np.isfinite(codes), np.searchsorted(present, codes), np.nan)
    return classes, ColourScale("viridis", -0.5, len(names) - 0.5, names)


def axis_label(variable: RecordVariable) -> str:
    name = "Soil moisture" if variable.long_name == "sm" else variable.long_name
    units = _UNITS.get(variable.units, variable.units)
    return f"{name} ({units})" if units else name


def period_in_words(days: range) -> str:
    """A whole year, month or day by its own name, and any other period by its ends."""
    first = date_of(days[0])
    names = {"D": f"{first.day} {first:%B %Y}", "M": f"{first:%B %Y}", "Y": str(first.year)}
    for unit, name in names.items():
        period = np.array([0, 1]) + np.array(days[0], "datetime64[D]").astype(f"datetime64[{unit}]")
        if range(*period.astype("datetime64[D]").astype(int)) == days:
            return name
    return describe_days(days)


def latitude_in_words(degrees: float) -> str:
    return f"{abs(degrees):g}°{'N' if degrees > 0 else 'S' if degrees < 0 else ''}"


def longitude_in_words(degrees: float) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    side = "" if degrees in (0, -180) else "E" if degrees > 0 else "W"
    return f"{abs(degrees):g}°{side}"
