"""Opening NetCDF and HDF5 inputs, and turning their stored values into numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from factory.errors import InputError
from factory.io.read import classic
from factory.methods.arrays import Array, Bool, Float64
from factory.spec.sensor import Variable

_COORDINATE_NAMES = {
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
    "time": ("time",),
}
_COORDINATE_UNITS = {"latitude": "north", "longitude": "east"}


@dataclass(frozen=True)
class Field:
    """A variable of an open file, read as its declaration says."""

    stored: "netCDF4.Variable[Any]"
    declared: Variable

    @property
    def name(self) -> str:
        return self.stored.name

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.stored.dimensions, self.stored.shape, strict=True))

    @cached_property
    def attributes(self) -> dict[str, Any]:
        return dict(self.stored.__dict__)

    @property
    def units(self) -> str | None:
        """The file's own if it has any that are trusted, else the declared ones."""
        stated = "" if "units" in self.declared.ignore else str(self.attributes.get("units", ""))
        return stated.strip() or self.declared.units

    def raw(self, index: Any = ...) -> Array:
        return np.asarray(self.stored[index])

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
        return {float(dtype.type(fill)) if dtype.kind == "f" else fill for fill in fills}

    def _is_fill(self, raw: Array) -> Bool:
        missing = np.zeros(raw.shape, bool) if raw.dtype.kind != "f" else ~np.isfinite(raw)
        for fill in self._fills:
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
        values = self._signed_as_declared(raw)
        return (values < self._valid_range[0]) | (values > self._valid_range[1])


@dataclass(frozen=True)
class File:
    """An open input."""

    path: Path
    dataset: netCDF4.Dataset

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def field(self, declared: Variable) -> Field:
        try:
            stored = self.dataset[declared.name or ""]
        except (IndexError, KeyError):
            stored = None
        if not isinstance(stored, netCDF4.Variable):
            present = ", ".join([*self.dataset.variables, *(f"{g}/" for g in self.dataset.groups)])
            raise self.error(f"it has no variable {declared.name!r}. It has: {present or 'none'}.")
        stored.set_auto_maskandscale(False)
        stored.set_auto_chartostring(False)
        return Field(stored, declared)

    def coordinate(self, role: str, declared: Variable | None) -> Field:
        """The declared variable, or the one that CF or custom marks as `role`."""
        if declared:
            return self.field(declared)
        variables = self.dataset.variables
        names = [name for name in variables if name.lower() in _COORDINATE_NAMES[role]] or [
            name for name, v in variables.items() if _marks(v.__dict__, role)
        ]
        if len(names) != 1:
            raise self.error(
                f"cannot tell which variable is the {role}. Name it in the sensor's "
                f"variables.{role}; the file has: {', '.join(variables)}."
            )
        return self.field(Variable(name=names[0], ignore=("valid_range",)))

    def marked(self, attribute: str) -> Field | None:
        """The variable that carries an attribute, if any does."""
        names = (n for n, v in self.dataset.variables.items() if attribute in v.ncattrs())
        return next((self.field(Variable(name=name)) for name in names), None)


def _marks(attributes: dict[str, Any], role: str) -> bool:
    units = str(attributes.get("units", "")).replace("degrees", "degree")
    by_units = role in _COORDINATE_UNITS and units == f"degree_{_COORDINATE_UNITS[role]}"
    return by_units or str(attributes.get("standard_name")) == role


@contextmanager
def open_file(path: Path) -> Iterator[File]:
    """Any failure to open or read becomes an InputError that names the file."""
    try:
        with _open(path) as dataset:
            yield File(path, dataset)
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: {_cause(error)}") from None


def _open(path: Path) -> netCDF4.Dataset:
    with path.open("rb") as stream:
        magic = stream.read(4)
        if not magic:
            raise InputError(f"{path}: the file is empty. Fetch it again.")
        if magic.startswith(b"CDF") and not classic.is_whole(stream):
            raise InputError(f"{path}: the file is truncated. Fetch it again.")
        if not magic.startswith((b"CDF", b"\x89HDF")) and not h5py.is_hdf5(path):
            raise InputError(f"{path}: this is not a NetCDF or HDF5 file.")
    return netCDF4.Dataset(path)


def _cause(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error)
    if "NetCDF" in text:
        return f"the file is truncated or damaged ({text}). Fetch it again."
    return f"{text}."
