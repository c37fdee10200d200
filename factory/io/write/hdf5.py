"""Filling a NetCDF-4 file with chunks that are compressed here.

The NetCDF library lays out the file, so any NetCDF-4 reader opens the result. Chunks that are
never written cost nothing and read as the fill value. The file is assembled in memory.
"""

import io
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Literal

import deflate
import h5py
import netCDF4
import numpy as np

from factory.core.arrays import Array, UInt8
from factory.core.kernels import kernel, sped_up_by
from factory.io.files import writing_netcdf

_LEVEL: Final = 5
_FORMAT: Final = "NETCDF4_CLASSIC"

Chunks = Mapping[str, Iterable[tuple[tuple[int, ...], bytes]]]


@dataclass
class Skeleton:
    """A file with its header and coordinates, and without its bulk data."""

    content: bytes = field(default=b"", repr=False)

    @contextmanager
    def define(self) -> Iterator[netCDF4.Dataset]:
        """A new dataset to declare the file in; closing it sets `content`."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "skeleton.nc")
            with writing_netcdf(path), netCDF4.Dataset(path, "w", format=_FORMAT) as dataset:
                yield dataset
            self.content = path.read_bytes()

    def filled(
        self, chunks: Chunks, attributes: Mapping[str, str], values: Mapping[str, Array]
    ) -> bytes:
        """A copy with chunks added, and some global attributes and small variables replaced.

        A replacement attribute must be as long as the one in the skeleton.
        """
        buffer = io.BytesIO(self.content)
        with h5py.File(buffer, "r+") as file:
            for name, text in attributes.items():
                stored = h5py.h5a.open(file.id, name.encode())
                stored.write(np.array(text.encode()), mtype=stored.get_type())
            for name, array in values.items():
                h5py.h5d.open(file.id, name.encode()).write(h5py.h5s.ALL, h5py.h5s.ALL, array)
            for name, parts in chunks.items():
                variable = h5py.h5d.open(file.id, name.encode())
                for corner, content in parts:
                    variable.write_direct_chunk(corner, content)
        return buffer.getvalue()


def add_variable(
    dataset: netCDF4.Dataset,
    name: str,
    dtype: Any,
    chunk: Mapping[str, int],
    fill: float,
    attributes: Mapping[str, Any],
) -> None:
    """Declare a variable whose chunks `compress` will supply."""
    sizes = tuple(chunk.values())
    dataset.createVariable(
        name, dtype, tuple(chunk), "zlib", complevel=_LEVEL, chunksizes=sizes, fill_value=fill
    ).setncatts(attributes)


def add_coordinate(
    dataset: netCDF4.Dataset,
    name: str,
    dimension: str,
    values: Array,
    attributes: Mapping[str, Any],
) -> None:
    if dimension not in dataset.dimensions:
        dataset.createDimension(dimension, values.size)
    compression: Literal["zlib"] | None = "zlib" if values.size > 2000 else None
    variable = dataset.createVariable(name, values.dtype, (dimension,), compression)
    variable.setncatts(attributes)
    variable[:] = values


def compress(chunk: Array, runs_only: bool = False) -> bytes:
    """A chunk's bytes as HDF5's shuffle and deflate filters would store them.

    Looking for runs alone is twice as fast, and as good where no other pattern repeats.
    """
    planes = np.empty((chunk.itemsize, chunk.size), np.uint8)
    _shuffle(np.require(chunk, None, ["C", "W"]).reshape(-1).view(f"<u{chunk.itemsize}"), planes)
    shuffled = planes.reshape(-1).data
    if runs_only:
        stream = zlib.compressobj(memLevel=7, strategy=zlib.Z_RLE)
        return stream.compress(shuffled) + stream.flush()
    return bytes(deflate.zlib_compress(shuffled, _LEVEL))


@kernel
def _shuffle_in_loops(values: Array, planes: UInt8) -> None:
    for byte in range(len(planes)):
        plane, shift = planes[byte], np.uint64(8 * byte)
        for i in range(values.size):
            plane[i] = values[i] >> shift


@sped_up_by(_shuffle_in_loops, after=100_000_000)
def _shuffle(values: Array, planes: UInt8) -> None:
    """Fills `planes` with the values' first bytes, their second bytes, and so on."""
    planes[:] = values.view(np.uint8).reshape(-1, len(planes)).T
