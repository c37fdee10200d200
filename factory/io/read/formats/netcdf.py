"""NetCDF and HDF5."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from factory.errors import InputError
from factory.io.read.formats import chunks, classic
from factory.io.read.formats.variables import StoredVariable


def is_netcdf(path: Path, start: bytes) -> bool:
    return start.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")) or h5py.is_hdf5(path)


@contextmanager
def open_netcdf(path: Path, called: Path | None = None) -> Iterator[netCDF4.Dataset]:
    """An open NetCDF file. Any failure becomes an InputError that names the file, or `called`."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
            if not is_netcdf(path, start):
                raise InputError(f"{called or path}: this is not a NetCDF or HDF5 file.")
            if start.startswith(b"CDF") and not classic.is_whole(stream):
                raise InputError(f"{called or path}: the file is truncated. Fetch it again.")
        with netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        if "NetCDF" in cause:
            cause = f"the file is truncated or damaged ({cause}). Fetch it again"
        raise InputError(f"{called or path}: {cause}.") from None


class NetcdfVariables(Mapping[str, StoredVariable]):
    """A file's variables, as group/name within groups. A header is read when it is asked for."""

    def __init__(self, path: Path, called: Path, stack: ExitStack) -> None:
        self._path, self._stack = path, stack
        self._variables = dict(_walk(stack.enter_context(open_netcdf(path, called)), ""))
        self._described: dict[str, StoredVariable] = {}
        self._readers: dict[str, Callable[[Any], Any]] = {}
        stack.callback(self._readers.clear)  # or their chunks would wait for the garbage collector

    def __getitem__(self, name: str) -> StoredVariable:
        if name not in self._described:
            self._described[name] = self._describe(name)
        return self._described[name]

    def _describe(self, name: str) -> StoredVariable:
        variable = self._variables[name]
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        is_text = variable.dtype == "S1" and variable.ndim > 1
        if is_text and not self._holds_numbers(variable.dimensions[-1]):
            sizes.popitem()  # the characters of each text
            read = partial(_joined, variable)
            return StoredVariable(name, sizes, np.dtype("S"), variable.__dict__, read)
        dtype = np.dtype(variable.dtype)
        return StoredVariable(name, sizes, dtype, variable.__dict__, partial(self._read, name))

    def _read(self, name: str, index: Any) -> Any:
        if name not in self._readers:
            self._readers[name] = self._reader(name)
        return self._readers[name](index)

    def _reader(self, name: str) -> Callable[[Any], Any]:
        variable = self._variables[name]
        chunk, dtype = variable.chunking(), np.dtype(variable.dtype)
        is_plain = isinstance(chunk, list) and dtype.kind in "iuf"
        if is_plain and math.prod(chunk) * dtype.itemsize >= chunks.SMALLEST_BYTES:
            with suppress(OSError, KeyError, ValueError):
                dataset = h5py.h5d.open(self._hdf5, name.encode())
                self._stack.callback(dataset.close)
                # They differ for a namesake of a dimension, or one that ends before its dimension.
                if (dataset.shape, dataset.dtype) == (variable.shape, dtype):
                    return chunks.Chunked(dataset, variable.__getitem__).read
        return partial(operator.getitem, variable)

    @cached_property
    def _hdf5(self) -> h5py.h5f.FileID:
        return self._stack.enter_context(chunks.opened(self._path))

    def _holds_numbers(self, dimension: str) -> bool:
        return any(dimension in v.dimensions and v.dtype != "S1" for v in self._variables.values())

    def __contains__(self, name: object) -> bool:
        return name in self._variables

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)


def _walk(group: netCDF4.Dataset, prefix: str) -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _walk(inner, f"{prefix}{name}/")


def _joined(variable: Any, index: Any) -> Any:
    characters = variable[index]
    return np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0]
