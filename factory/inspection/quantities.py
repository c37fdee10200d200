"""What a variable's numbers mean: their units, their quantity, and whether they are anomalies."""

import re
from typing import Any

import numpy as np

from factory.core.arrays import Float64
from factory.inspection.draft import SensorDraft
from factory.io.observations.sensor_file import is_anomaly
from factory.io.read import units
from factory.io.read.fields import Field, File
from factory.spec.options import InspectOptions
from factory.spec.sensor import Quantity
from factory.spec.variable import Variable

_INDEX = re.compile(r"standardi[sz]ed|z.?score|percentile")
_CODES = 3  # the most outage codes that one variable is taken to have


def words_on(variable: Any) -> str:
    described = (variable.attributes.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, [variable.name.rpartition("/")[2], *described])).lower()


def distinct_values(moisture: Field) -> Float64:
    """The different values in a bounded part of a variable. An outage code counts only once."""
    side = int(4e6 ** (1 / max(len(moisture.sizes), 1)))
    index = tuple(slice(None, None, -(-size // side) or 1) for size in moisture.sizes.values())
    small = np.prod(list(moisture.sizes.values()), dtype=float) < 2e7
    values = moisture.decode(moisture.raw(... if small else index))
    return np.unique(values[np.isfinite(values)]) if values.dtype.kind == "f" else np.empty(0)


def scale_of(values: Float64) -> int | None:
    """1 if some distinct values are fractions, 100 if they are percent, and None if in doubt."""
    possible = abs(values[abs(values) <= 100])
    n_large, n_impossible = np.count_nonzero(possible > 1.5), values.size - possible.size
    if n_impossible > max(_CODES, possible.size / 10):
        return None
    if n_large > possible.size / 2:
        return 100
    return 1 if n_large <= possible.size / 20 or n_large <= min(_CODES, possible.size / 5) else None


def describe_moisture(
    file: File, name: str, options: InspectOptions, draft: SensorDraft
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of `variables.sm`, and the sensor's keys that say what it measures."""
    moisture = file.field(Variable(name=name))
    ignored = ["units"] if options.units and moisture.units else []
    values = distinct_values(moisture)
    if options.ignore or (not values.size and _range_is_unpacked(moisture, draft)):
        ignored.append("valid_range")
        values = distinct_values(file.field(Variable(name=name, ignore=("valid_range",))))
    quantity = options.quantity or _quantity_in_words(moisture, options)
    stated = options.units or moisture.units or _units_by_size(moisture, values, quantity, draft)
    quantity = quantity or _quantity_by_units(moisture, values, stated, draft)
    declared: dict[str, Any] = {"name": moisture.name, "units": stated}
    declared |= {"ignore": ignored} if ignored else {}
    depth_m = options.depth_m or _layer_depth(file, stated)
    try:
        units.moisture_conversion(stated, quantity, depth_m)
    except ValueError as error:
        setting = "depth_m" if "depth_m" in str(error) else "units"
        draft.doubts.append(f"{moisture.name}: {error}. Set {setting}=.")
        if setting == "depth_m":
            depth_m = 0.1
            draft.guesses["variables.sm"] = "the layer's depth_m is not in the file"
    declared |= {"depth_m": depth_m} if depth_m else {}
    return declared, {"quantity": quantity} | _anomaly(moisture, values, options, draft)


def _range_is_unpacked(moisture: Field, draft: SensorDraft) -> bool:
    """Whether a valid range that hides everything would hold the values once they are unpacked."""
    low, high = moisture.valid_range
    if "scale_factor" not in moisture.attributes or high - low == np.inf:
        return False
    shown = Field(moisture.stored, Variable(name=moisture.name, ignore=("valid_range",)))
    values = distinct_values(shown)
    if is_unpacked := bool(values.size and low <= np.median(values) <= high):
        draft.guesses["variables.sm"] = (
            "its valid_range hides every value, as it is stated for the unpacked ones; "
            "hence `ignore: [valid_range]`"
        )
    return is_unpacked


def _quantity_in_words(moisture: Field, options: InspectOptions) -> Quantity | None:
    words = f"{words_on(moisture.stored)} {options.units or moisture.units or ''}".lower()
    if re.search(r"satur|pores|wetness|relative", words):
        return "saturation"
    return "volumetric" if re.search(r"vol|vwc|v/v|m\W*[3³]|kg|\bmm\b", words) else None


def _units_by_size(
    moisture: Field, values: Float64, quantity: Quantity | None, draft: SensorDraft
) -> str:
    if (scale := scale_of(values)) is None:
        draft.doubts.append(
            f"{moisture.name} states no units, and its values, {values.min():g} to "
            f"{values.max():g}, do not tell them. Set units=, such as percent or 'm3 m-3'."
        )
    stated = "percent" if scale == 100 else "1" if quantity == "saturation" else "m3 m-3"
    draft.guesses["variables.sm"] = f"it states no units; its values suggest {stated}"
    return stated


def _quantity_by_units(
    moisture: Field, values: Float64, stated: str, draft: SensorDraft
) -> Quantity:
    try:
        is_percent = units.conversion(stated, "percent") == (1, 0)
    except ValueError:
        is_percent = False
    if is_percent:
        draft.doubts.append(
            f"{moisture.name} is in percent, of saturation or of volume. "
            "Set quantity=saturation or quantity=volumetric."
        )
    draft.guesses["quantity"] = "the file does not say whether it is of volume or of saturation"
    is_wet = values.size and np.percentile(values, 90) > 60
    return "saturation" if is_percent and is_wet else "volumetric"


def _layer_depth(file: File, stated: str) -> float | None:
    """The thickness of the one layer that a column of water stands for, by its CF bounds."""
    depth = file.variables.get("depth")
    bounds = file.variables.get(str(depth.attributes.get("bounds"))) if depth else None
    if not (depth and bounds and re.match("kg|mm", stated)) or depth.attributes.get("units") != "m":
        return None
    ends = np.ravel(bounds.read(...))
    return float(f"{np.ptp(ends):.6g}") or None if ends.size == 2 else None


def _is_often_negative(values: Float64) -> bool:
    """Outage codes, from -99 down, do not count."""
    return bool(np.count_nonzero((values < 0) & (values > -99)) > max(values.size / 4, 1))


def _anomaly(
    moisture: Field, values: Float64, options: InspectOptions, draft: SensorDraft
) -> dict[str, bool]:
    if options.anomaly is not None:
        return {"anomaly": options.anomaly}
    if _INDEX.search(words_on(moisture.stored)):
        draft.doubts.append(
            f"{moisture.name} calls itself an index, which is not soil moisture. "
            "Set variable= to another, or anomaly=false if the name misleads."
        )
    elif is_anomaly(moisture):
        return {"anomaly": True}
    elif _is_often_negative(values) and not {"long_name", "standard_name"} & {*moisture.attributes}:
        draft.doubts.append(
            f"Many values of {moisture.name} are negative, so they may be anomalies. "
            "Set anomaly=true to keep them, or anomaly=false to drop them."
        )
    return {}
