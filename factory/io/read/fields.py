"""An open file, and its stored values as numbers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.kernels import kernel, sped_up_by
from factory.errors import InputError
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.tables import key_of
from factory.io.read.formats.variables import MAX_VALUES, StoredVariable, Variables
from factory.io.read.units import conversion
from factory.spec.variable import Variable

_NAMES = {"latitude": ("lat", "latitude"), "longitude": ("lon", "longitude"), "time": ("time",)}
_COORDINATE_UNITS = {
    "latitude": r"degrees?_?n(orth)?",
    "longitude": r"degrees?_?e(ast)?",
    "time": r"\w+ since .*",
}
CUSTOMARY_FILLS = (-9999.0, -99999.0, -999.0, -999.9, -999.99, -9999.9)


@dataclass(frozen=True)
class Field:
    """A variable of an open file, read as its declaration says."""

    stored: StoredVariable
    declared: Variable

    @property
    def name(self) -> str:
        return self.stored.name

    @property
    def sizes(self) -> dict[str, int]:
        return dict(self.stored.sizes)

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.stored.attributes

    @property
    def units(self) -> str | None:
        """The units: the file's own if it has any that are trusted, else the declared ones."""
        stated = "" if "units" in self.declared.ignore else str(self.attributes.get("units", ""))
        return stated.strip() or self.declared.units

    def raw(self, index: Any = ...) -> Array:
        return np.asarray(self.stored.read(index))

    def decode(self, raw: Array) -> Array:
        """The values meant: text as it is, numbers as float64 with NaN for what is missing."""
        if raw.dtype.kind in "SUO":
            return raw if raw.dtype.kind == "S" else np.char.encode(raw.astype(str))
        return self.unpack(raw)[0]

    def unpack(self, raw: Array, gain: float = 1, offset: float = 0) -> tuple[Float64, int, int]:
        """Numbers in other units; how many the valid range removes, and how many there are."""
        meant = raw.dtype if self._dtype == self.stored.dtype else self._dtype
        stored = np.require(raw, meant.newbyteorder("="), ["C", "W"]).reshape(-1)
        values = np.empty(raw.shape)
        line = (*self._packing, float(gain), float(offset))
        hidden, present = _unpack(stored, self._fills, self.valid_range, line, values.reshape(-1))
        return values, hidden, present

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        """The type that the stored numbers are meant to have."""
        dtype = np.dtype(self.stored.dtype)
        if dtype.kind == "i" and str(self.attributes.get("_Unsigned")).lower() == "true":
            return np.dtype(dtype.str.replace("i", "u"))
        return dtype

    def _as_meant(self, number: float) -> float:
        """The attributes of an unsigned variable are stored as signed numbers too."""
        wraps = number < 0 and self._dtype != self.stored.dtype
        return number + (1 << 8 * self._dtype.itemsize) if wraps else number

    @cached_property
    def _packing(self) -> tuple[float, float]:
        return self._number("scale_factor", 1), self._number("add_offset", 0)

    def _number(self, name: str, default: float) -> float:
        if name not in self.attributes:
            return float(default)
        # Through text, so that a float32 0.01 is a hundredth and not 0.00999999978.
        return float(str(np.ravel(self.attributes[name])[0]))

    @cached_property
    def _fills(self) -> tuple[float, ...]:
        """Padded with NaN to one of a few lengths, as each length is compiled apart."""
        dtype = np.dtype(self.stored.dtype)
        names = self.attributes.keys() & {"_FillValue", "missing_value"}
        stated = [float(x) for name in names for x in np.ravel(self.attributes[name])]
        fills = [*self.declared.missing, *stated]
        if "_FillValue" not in self.attributes and dtype.itemsize > 1:
            fills.append(float(netCDF4.default_fillvals[dtype.str[1:]]))
        # These stand for an undeclared fill, except in times and packed values.
        if not (stated or "scale_factor" in self.attributes or "since" in (self.units or "")):
            fills += CUSTOMARY_FILLS
        found = {
            float(dtype.type(x)) if dtype.kind == "f" else self._as_meant(float(x))
            for x in fills
            if dtype.kind != "i" or x >= -(1 << 8 * dtype.itemsize - 1)
        }
        return (*found, *[np.nan] * (2 - len(found) if len(found) <= 2 else -len(found) % 8))

    @cached_property
    def valid_range(self) -> tuple[float, float]:
        """The least and the greatest stored number that is a value."""
        stated = {} if "valid_range" in self.declared.ignore else self.attributes
        low, high = -np.inf, np.inf
        if "valid_range" in stated and np.size(stated["valid_range"]) == 2:
            low, high = map(float, stated["valid_range"])
        elif "valid_min" in stated or "valid_max" in stated:
            low, high = self._number("valid_min", low), self._number("valid_max", high)
        if self._dtype.kind == "f":  # in the file's own precision
            with np.errstate(over="ignore"):
                return float(self._dtype.type(low)), float(self._dtype.type(high))
        return low, high + 2 ** (8 * self._dtype.itemsize) * (self._dtype.kind == "u" and high < 0)


@kernel
def _unpack_in_one_pass(
    stored: Array,
    fills: tuple[float, ...],
    valid_range: tuple[float, float],
    line: tuple[float, float, float, float],
    values: Float64,
) -> tuple[int, int]:
    (low, high), (scale, add, gain, offset), hidden, present = valid_range, line, 0, 0
    for i in range(stored.size):  # no branch, so that it vectorises
        number = np.float64(stored[i])
        known = abs(number) < np.inf
        for fill in fills:
            known &= number != fill
        valid = known & (number >= low) & (number <= high)
        present, hidden = present + int(known), hidden + int(known != valid)
        value = (number * scale + add) * gain + offset
        values[i] = value if valid else np.nan
    return hidden, present


@sped_up_by(_unpack_in_one_pass)
def _unpack(
    stored: Array,
    fills: tuple[float, ...],
    valid_range: tuple[float, float],
    line: tuple[float, float, float, float],
    values: Float64,
) -> tuple[int, int]:
    """Fills `values`. Returns how many numbers the valid range removes, and how many there are."""
    (low, high), (scale, add, gain, offset) = valid_range, line
    with np.errstate(all="ignore"):
        number = stored.astype(np.float64)
        known = np.isfinite(number)
        for fill in fills:
            known &= number != fill
        valid = known & (number >= low) & (number <= high)
        values[:] = (number * scale + add) * gain + offset
        values[~valid] = np.nan
    return int(np.count_nonzero(known != valid)), int(np.count_nonzero(known))


@dataclass(frozen=True)
class File:
    """An open input of any format."""

    path: Path
    format: str
    variables: Variables

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def find(self, name: str) -> str | None:
        """A variable's name here, or None. Table columns match without units, case and spacing."""
        if name not in self.variables and MARK in self.variables:
            name = key_of(name)
        return name if name in self.variables else None

    def field(self, declared: Variable) -> Field:
        if (name := self.find(declared.name or "")) is None:
            present = ", ".join(self.variables) or "none"
            raise self.error(f"it has no variable {declared.name!r}. It has: {present}.")
        stored = self.variables[name]
        if math.prod(stored.sizes.values()) > MAX_VALUES:
            problem = f"declares more than {MAX_VALUES:,} values, beyond any real file"
            raise self.error(f"{name} {problem}.")
        return Field(stored, declared)

    def candidates(self, role: str) -> list[str]:
        """The variables that custom, or else CF, marks as latitude, longitude or time."""
        named = [name for name in self.variables if name.rpartition("/")[2].lower() in _NAMES[role]]
        if role == "time" and named == ["time"] and "valid_time" in self.variables:
            named = ["valid_time"]  # beside it, `time` is when a forecast started
        marked = named or [n for n, v in self.variables.items() if _marks(v.attributes, role)]
        return [n for n in marked if "/" not in n] or marked

    def coordinate(self, role: str, declared: Variable | None) -> Field:
        """The latitude, longitude or time: the declared variable, or else the only candidate."""
        if declared and MARK not in self.variables:  # a table's coordinates have been renamed
            return self.field(declared)
        if len(names := self.candidates(role)) != 1:
            raise self.error(
                f"cannot tell which variable is the {role}. Name it in the sensor's "
                f"variables.{role}; the file has: {', '.join(self.variables)}."
            )
        return self.field(Variable(name=names[0], ignore=("valid_range",)))

    def in_declared_units(self, field: Field, values: Float64) -> Float64:
        """A variable's values, converted if its declaration names units."""
        if not (field.declared.units and field.units):
            return values
        try:
            gain, offset = conversion(field.units, field.declared.units)
        except ValueError as error:
            raise self.error(f"{field.name}: {error}.") from None
        return values * gain + offset

    def marked(self, attribute: str) -> Field | None:
        """The variable that carries an attribute, if any does."""
        names = (name for name, v in self.variables.items() if attribute in v.attributes)
        return next((self.field(Variable(name=name)) for name in names), None)


def _marks(attributes: Mapping[str, Any], role: str) -> bool:
    units = str(attributes.get("units", "")).lower()
    is_named = str(attributes.get("standard_name")) == role
    return is_named or bool(re.fullmatch(_COORDINATE_UNITS[role], units))
