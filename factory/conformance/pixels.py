"""Every stored value of a file, without inflating the parts that were never written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from factory.conformance.header import Header
from factory.io.read.formats import chunks
from factory.io.read.formats.netcdf import open_netcdf
from factory.methods import grid
from factory.methods.arrays import Array, Int64

_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Pixels:
    """The places and times at which any variable is not empty, with all variables as stored."""

    gpi: Int64
    step: Int64
    stored: Mapping[str, Array]


@dataclass(frozen=True)
class _Chunking:
    whole: tuple[int, ...]
    shape: tuple[int, ...]
    dtypes: Mapping[str, np.dtype[Any]]


@dataclass
class Storage:
    """What has been learnt of how a file is stored. Files with the same bytes for it share one."""

    chunking: _Chunking | None = None
    places: tuple[Int64, Int64] | None = None
    """What each latitude and each longitude adds to a gpi."""


def read_pixels(
    path: Path, header: Header, fills: Mapping[str, Any], storage: Storage
) -> Iterator[Pixels]:
    """`fills` names the variables. Positions follow the file's own coordinates."""
    if storage.places is None:
        lat, lon = (header.axes[name].astype(np.float64) for name in ("lat", "lon"))
        storage.places = grid.point_at(lat, -180), grid.point_at(-90, lon)
    by_latitude, by_longitude = storage.places
    for corner, block in _blocks(path, header, fills, storage):
        filled = reduce(np.logical_or, (block[name] != fill for name, fill in fills.items()))
        if not (flat := np.flatnonzero(filled)).size:
            continue
        stored = {name: values.take(flat) for name, values in block.items()}
        first, *rest = _indices(flat, corner, filled.shape)
        if header.is_series:
            yield Pixels((by_latitude + by_longitude).take(first), rest[0], stored)
        else:
            yield Pixels(by_latitude.take(rest[0]) + by_longitude.take(rest[1]), first, stored)


def _indices(flat: Int64, corner: tuple[int, ...], shape: tuple[int, ...]) -> list[Int64]:
    """Places in a block as indices into its variable; several times as fast as `unravel_index`."""
    indices = []
    for start, size in zip(corner[:0:-1], shape[:0:-1], strict=True):
        before = flat // size
        indices.append(flat - before * size + start)
        flat = before
    return [flat + corner[0], *reversed(indices)]


_Block = tuple[tuple[int, ...], dict[str, Array]]


def _blocks(
    path: Path, header: Header, fills: Mapping[str, Any], storage: Storage
) -> Iterator[_Block]:
    if header.flavour.startswith("NETCDF4"):
        with chunks.opened(path) as file:
            datasets = {name: h5py.h5d.open(file, name.encode()) for name in fills}
            try:
                storage.chunking = storage.chunking or _chunking(datasets, fills)
                if storage.chunking:
                    yield from _written_chunks(datasets, fills, storage.chunking)
                    return
            finally:
                datasets.clear()
    with open_netcdf(path) as opened:
        opened.set_auto_maskandscale(False)
        variables = {name: opened[name] for name in fills}
        first, *rest = next(iter(variables.values())).shape
        rows = max(_VALUES_AT_ONCE // max(int(np.prod(rest)), 1), 1)
        for row in range(0, first, rows):
            block = {name: np.asarray(v[row : row + rows]) for name, v in variables.items()}
            yield (row, *[0] * len(rest)), block


def _chunking(datasets: Mapping[str, Any], fills: Mapping[str, Any]) -> _Chunking | None:
    """None unless all variables share their chunks, our filters, and an empty background."""
    shapes = set()
    for name, dataset in datasets.items():
        settings, background = dataset.get_create_plist(), np.zeros(1, dataset.dtype)
        if chunks.filters_of(dataset) != [chunks.SHUFFLE, chunks.DEFLATE]:
            return None
        settings.get_fill_value(background)
        if background[0] != fills[name]:
            return None
        shapes.add((dataset.shape, settings.get_chunk()))
    dtypes = {name: dataset.dtype for name, dataset in datasets.items()}
    return _Chunking(*shapes.pop(), dtypes) if len(shapes) == 1 else None


def _written_chunks(
    datasets: Mapping[str, Any], fills: Mapping[str, Any], chunking: _Chunking
) -> Iterator[_Block]:
    written: dict[str, set[tuple[int, ...]]] = {name: set() for name in datasets}
    for name, dataset in datasets.items():
        dataset.chunk_iter(lambda chunk, seen=written[name]: seen.add(chunk.chunk_offset))
    for corner in sorted(set().union(*written.values())):
        inside = tuple(slice(size - at) for size, at in zip(chunking.whole, corner, strict=True))
        block = {}
        for name, dtype in chunking.dtypes.items():
            if corner in written[name]:
                content = datasets[name].read_direct_chunk(corner)[1]
                block[name] = chunks.inflate(content, chunking.shape, dtype, shuffled=True)[inside]
            else:
                block[name] = np.full(chunking.shape, fills[name], dtype)[inside]
        yield corner, block


def joined(parts: Iterator[Pixels]) -> Iterator[Pixels]:
    """Small chunks together, so that the work on them is done in few calls."""
    pending: list[Pixels] = []
    size = 0
    for part in parts:
        pending.append(part)
        if (size := size + part.gpi.size) > _VALUES_AT_ONCE / 4:
            yield concatenate(pending)
            pending, size = [], 0
    if size:
        yield concatenate(pending)


def concatenate(parts: list[Pixels]) -> Pixels:
    if len(parts) == 1:
        return parts[0]
    stored = {
        name: np.concatenate([part.stored[name] for part in parts]) for name in parts[0].stored
    }
    return Pixels(
        np.concatenate([p.gpi for p in parts]), np.concatenate([p.step for p in parts]), stored
    )
