"""A record's variables, described in one way whichever version or tool wrote the files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np

from factory.core.arrays import Array
from factory.io.write.metadata import TIME_UNITS

# The official time series use this for a gap, mostly without declaring it.
_OFFICIAL_FILL = -9999
_BIT_FIELDS = ("sensor", "freqbandID", "dnflag", "mode")
_STORAGE = {
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "dtype", "name", "coordinates"),
    *("_CoordinateAxes", "CoordinateAxes", "bits", "bit_meanings", "full_name"),
}


@dataclass(frozen=True)
class RecordVariable:
    """A variable of a record. Where it is empty it holds `fill`, which is NaN for real numbers."""

    name: str
    dtype: np.dtype[Any]
    fill: float
    attributes: Mapping[str, Any]

    @property
    def units(self) -> str:
        return str(self.attributes.get("units", ""))

    @property
    def long_name(self) -> str:
        return str(self.attributes.get("long_name", self.name))

    @property
    def is_time(self) -> bool:
        return " since " in self.units

    @property
    def is_code(self) -> bool:
        """Whether it holds flags, of which a mean would say nothing."""
        return self.dtype.kind != "f" and self.units != "1"

    @property
    def is_anomaly(self) -> bool:
        lowest = np.ravel(self.attributes.get("valid_range", 0))[0]
        return not self.is_code and ("anomal" in self.name.lower() or bool(lowest < 0))

    def as_numbers(self, values: Array) -> Array:
        """Its values as real numbers, with NaN for a gap."""
        return values if self.dtype.kind == "f" else np.where(values == self.fill, np.nan, values)

    def meanings(self, code: int) -> list[str]:
        """The words for a code, such as the sensors behind a value."""
        words = str(self.attributes.get("flag_meanings", "")).split()
        if "flag_masks" not in self.attributes and "flag_values" in self.attributes:
            by_value = dict(zip(np.ravel(self.attributes["flag_values"]), words, strict=False))
            return by_value.get(code, f"code {code}").split("+")
        by_bit = dict(zip(np.ravel(self.attributes.get("flag_masks", [])), words, strict=False))
        bits = [1 << place for place in range(code.bit_length()) if code >> place & 1]
        return [by_bit.get(bit, f"code {bit}") for bit in bits]


def describe_variable(stored: "netCDF4.Variable[Any]") -> RecordVariable:
    stated, name = stored.__dict__, stored.name
    attributes = {key: value for key, value in stated.items() if key not in _STORAGE}
    if "full_name" in stated:
        attributes.setdefault("long_name", stated["full_name"])
    is_packed = "scale_factor" in stated or "add_offset" in stated
    dtype = np.dtype(np.float32 if is_packed else stored.dtype)
    if name == "t0":
        attributes.setdefault("units", TIME_UNITS)
    if name == "nobs":
        attributes.setdefault("units", "1")
    if is_packed or " since " in attributes.get("units", ""):
        attributes.pop("valid_range", None)  # it is in other units, or that of one file's day
    if dtype.kind == "f":
        return RecordVariable(name, dtype, np.nan, attributes)
    if masks := _bit_masks(stated):
        attributes.pop("flag_values", None)
        attributes["flag_masks"] = np.array(list(masks), dtype)
        attributes["flag_meanings"] = " ".join(masks.values())
    undeclared = 0 if name in _BIT_FIELDS else max(_OFFICIAL_FILL, np.iinfo(dtype.name).min)
    return RecordVariable(name, dtype, int(stated.get("_FillValue", undeclared)), attributes)


def _bit_masks(stated: Mapping[str, Any]) -> dict[int, str]:
    """The meaning of each bit, from the two ways in which official files state it without CF."""
    if isinstance(stated.get("bits"), str) and isinstance(stated.get("bit_meanings"), str):
        bits = [int(bit, 2) for bit in re.findall(r"0b[01]+", stated["bits"])]
        words = re.findall(r"[\w+-]+", stated["bit_meanings"])
        return {bit: word for bit, word in zip(bits, words, strict=False) if bit}
    words = stated.get("flag_meanings", "")
    numbered = np.array_equal(stated.get("flag_values", []), np.arange(len(words)) + 1)
    if isinstance(words, list) and numbered:  # C3S series list the bits' numbers as flag_values
        return {1 << place: word for place, word in enumerate(words)}
    return {}


def read_values(stored: "netCDF4.Variable[Any]", index: Any, variable: RecordVariable) -> Array:
    """A part of a file's variable, unpacked, with the record's own mark for a gap."""
    stored.set_auto_maskandscale(False)
    stated, values = stored.__dict__, np.asarray(stored[index])
    gap = values == stated.get("_FillValue", netCDF4.default_fillvals[values.dtype.str[1:]])
    gap |= values <= _OFFICIAL_FILL  # some official t0 lie far below it
    if "scale_factor" in stated or "add_offset" in stated:
        values = values * stated.get("scale_factor", 1) + stated.get("add_offset", 0)
    values = values.astype(variable.dtype, copy=False)
    values[gap] = variable.fill
    return values
