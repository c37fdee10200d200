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

from factory.errors import InputError
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.tables import key_of
from factory.io.read.formats.variables import MAX_VALUES, Stored, Variables
from factory.methods.arrays import Array, Bool, Float64
from factory.spec.variable import Variable

_COORDINATE_NAMES = {
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
    "time": ("time",),
}
_COORDINATE_UNITS = {
    "latitude": r"degrees?_?n(orth)?",
    "longitude": r"degrees?_?e(ast)?",
    "time": r"\w+ since .*",
}
_CUSTOMARY_FILLS = (-9999.0, -99999.0, -999.0, -999.9, -999.99, -9999.9)


@dataclass(frozen=True)
class Field:
    """A variable of an open file, read as its declaration says."""

    stored: Stored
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
        """The file's own if it has any that are trusted, else the declared ones."""
        stated = "" if "units" in self.declared.ignore else str(self.attributes.get("units", ""))
        return stated.strip() or self.declared.units

    def raw(self, index: Any = ...) -> Array:
        return np.asarray(self.stored.read(index))

    def decode(self, raw: Array) -> Array:
        """Text as it is; numbers unpacked, as float64 with NaN for what is missing."""
        if raw.dtype.kind in "SUO":
            return raw if raw.dtype.kind == "S" else np.char.encode(raw.astype(str))
        values: Float64 = self._signed_as_declared(raw).astype(np.float64)
        values[self._is_fill(raw) | self._out_of_range(raw)] = np.nan
        if (scale := self._number("scale_factor", 1)) != 1:
            values *= scale
        if offset := self._number("add_offset", 0):
            values += offset
        return values

    def hidden_by_range(self, raw: Array) -> tuple[int, int]:
        """How many stored numbers the valid range removes, and how many there are."""
        if raw.dtype.kind in "SUO" or not self._valid_range:
            return 0, 0
        present = ~self._is_fill(raw)
        return int((present & self._out_of_range(raw)).sum()), int(present.sum())

    def _signed_as_declared(self, raw: Array) -> Array:
        unsigned = raw.dtype.kind == "i" and str(self.attributes.get("_Unsigned")).lower() == "true"
        return raw.view(raw.dtype.str.replace("i", "u")) if unsigned else raw

    def _number(self, name: str, default: float) -> float:
        # Through text, so that a float32 0.01 is a hundredth and not 0.00999999978.
        return float(str(np.ravel(self.attributes.get(name, default))[0]))

    @cached_property
    def _fills(self) -> set[float]:
        dtype = np.dtype(self.stored.dtype)
        stated = [self.attributes.get(name, ()) for name in ("_FillValue", "missing_value")]
        fills = [*self.declared.missing, *(float(x) for some in stated for x in np.ravel(some))]
        if "_FillValue" not in self.attributes and dtype.itemsize > 1:
            fills.append(float(netCDF4.default_fillvals[dtype.str[1:]]))
        # These stand for an undeclared fill, except in times and packed values.
        if (
            not any(map(np.size, stated))
            and "scale_factor" not in self.attributes
            and "since" not in (self.units or "")
        ):
            fills += _CUSTOMARY_FILLS
        return {float(dtype.type(fill)) if dtype.kind == "f" else fill for fill in fills}

    def _is_fill(self, raw: Array) -> Bool:
        missing = np.zeros(raw.shape, bool) if raw.dtype.kind != "f" else ~np.isfinite(raw)
        lowest = np.nanmin(raw, initial=0, where=~missing)
        for fill in (fill for fill in self._fills if fill >= lowest):
            missing |= raw == fill
        return missing

    @cached_property
    def _valid_range(self) -> tuple[float, float] | None:
        stated = self.attributes
        if "valid_range" in self.declared.ignore:
            return None
        if np.size(stated.get("valid_range", ())) == 2:
            return float(stated["valid_range"][0]), float(stated["valid_range"][1])
        if "valid_min" in stated or "valid_max" in stated:
            return self._number("valid_min", -np.inf), self._number("valid_max", np.inf)
        return None

    def _out_of_range(self, raw: Array) -> Bool | bool:
        if not self._valid_range:
            return False
        values, (low, high) = self._signed_as_declared(raw), self._valid_range
        if values.dtype.kind == "u" and high < 0:  # the limit was stored as a signed number
            high += 2 ** (8 * values.itemsize)
        return (values < low) | (values > high)


@dataclass(frozen=True)
class File:
    """An open input of any format."""

    path: Path
    format: str
    variables: Variables

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def find(self, name: str) -> str | None:
        """A table's columns are matched without their units, letter case and spacing."""
        return next(
            (
                n
                for n in (name, key_of(name))
                if n in self.variables and (n == name or MARK in self.variables)
            ),
            None,
        )

    def field(self, declared: Variable) -> Field:
        if (name := self.find(declared.name or "")) is None:
            present = ", ".join(self.variables) or "none"
            raise self.error(f"it has no variable {declared.name!r}. It has: {present}.")
        stored = self.variables[name]
        if math.prod(stored.sizes.values()) > MAX_VALUES:
            raise self.error(
                f"{name} declares more than {MAX_VALUES:,} values, beyond any real file."
            )
        return Field(stored, declared)

    def candidates(self, role: str) -> list[str]:
        """The variables that custom, or else CF, marks as latitude, longitude or time."""
        named = [
            n for n in self.variables if n.rpartition("/")[2].lower() in _COORDINATE_NAMES[role]
        ]
        marked = named or [n for n, v in self.variables.items() if _marks(v.attributes, role)]
        return [n for n in marked if "/" not in n] or marked

    def coordinate(self, role: str, declared: Variable | None) -> Field:
        if declared and MARK not in self.variables:  # a table's coordinates have been renamed
            return self.field(declared)
        if len(names := self.candidates(role)) != 1:
            raise self.error(
                f"cannot tell which variable is the {role}. Name it in the sensor's "
                f"variables.{role}; the file has: {', '.join(self.variables)}."
            )
        return self.field(Variable(name=names[0], ignore=("valid_range",)))

    def marked(self, attribute: str) -> Field | None:
        """The variable that carries an attribute, if any does."""
        names = (name for name, v in self.variables.items() if attribute in v.attributes)
        return next((self.field(Variable(name=name)) for name in names), None)


def _marks(attributes: Mapping[str, Any], role: str) -> bool:
    units = str(attributes.get("units", "")).lower()
    return (
        bool(re.fullmatch(_COORDINATE_UNITS[role], units))
        or str(attributes.get("standard_name")) == role
    )
