"""Every stored value of a file, without inflating the parts that were never written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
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


@dataclass
class Storage:
    """What has been learnt of how a file is stored. Files with the same bytes for it share one."""

    chunk: tuple[int, ...] | None = None


def read_pixels(
    path: Path, header: Header, fills: Mapping[str, Any], storage: Storage
) -> Iterator[Pixels]:
    """`fills` names the variables. Positions follow the file's own coordinates."""
    lat, lon = header.axes["lat"].astype(np.float64), header.axes["lon"].astype(np.float64)
    for corner, block in _blocks(path, header, fills, storage):
        filled = np.logical_or.reduce([block[name] != fill for name, fill in fills.items()])
        flat = np.flatnonzero(filled)
        at = [
            index + start
            for index, start in zip(np.unravel_index(flat, filled.shape), corner, strict=True)
        ]
        stored = {name: values.take(flat) for name, values in block.items()}
        if header.is_series:
            yield Pixels(grid.point_at(lat, lon)[at[0]], at[1], stored)
        elif flat.size:
            yield Pixels(grid.point_at(lat[at[1]], lon[at[2]]), at[0], stored)


_Block = tuple[tuple[int, ...], dict[str, Array]]


def _blocks(
    path: Path, header: Header, fills: Mapping[str, Any], storage: Storage
) -> Iterator[_Block]:
    if header.flavour.startswith("NETCDF4"):
        with chunks.opened(path) as file:
            datasets = {name: h5py.h5d.open(file, name.encode()) for name in fills}
            try:
                storage.chunk = storage.chunk or _common_chunk(datasets, fills)
                if storage.chunk:
                    yield from _written_chunks(datasets, fills, storage.chunk)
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


def _common_chunk(datasets: Mapping[str, Any], fills: Mapping[str, Any]) -> tuple[int, ...] | None:
    """The chunk shape, if all variables share it, our filters, and an empty background."""
    shapes = set()
    for name, dataset in datasets.items():
        settings, background = dataset.get_create_plist(), np.zeros(1, dataset.dtype)
        if chunks.filters_of(dataset) != [chunks.SHUFFLE, chunks.DEFLATE]:
            return None
        settings.get_fill_value(background)
        shapes.add(settings.get_chunk() if background[0] == fills[name] else None)
    return shapes.pop() if len(shapes) == 1 else None


def _written_chunks(
    datasets: Mapping[str, Any], fills: Mapping[str, Any], shape: tuple[int, ...]
) -> Iterator[_Block]:
    written: dict[str, set[tuple[int, ...]]] = {name: set() for name in datasets}
    for name, dataset in datasets.items():
        dataset.chunk_iter(lambda chunk, seen=written[name]: seen.add(chunk.chunk_offset))
    whole, dtypes = next(iter(datasets.values())).shape, {n: d.dtype for n, d in datasets.items()}
    for corner in sorted(set().union(*written.values())):
        inside = tuple(slice(size - start) for size, start in zip(whole, corner, strict=True))
        block = {}
        for name, dataset in datasets.items():
            if corner in written[name]:
                content = dataset.read_direct_chunk(corner)[1]
                block[name] = chunks.inflate(content, shape, dtypes[name], shuffled=True)[inside]
            else:
                block[name] = np.full(shape, fills[name], dtypes[name])[inside]
        yield corner, block


def joined(parts: Iterator[Pixels]) -> Iterator[Pixels]:
    """Small chunks together, so that the work on them is done in few calls."""
    pending: list[Pixels] = []
    size = 0
    for part in parts:
        pending.append(part)
        if (size := size + part.gpi.size) > _VALUES_AT_ONCE / 4:
            yield _concatenate(pending)
            pending, size = [], 0
    if size:
        yield _concatenate(pending)


def _concatenate(parts: list[Pixels]) -> Pixels:
    if len(parts) == 1:
        return parts[0]
    stored = {
        name: np.concatenate([part.stored[name] for part in parts]) for name in parts[0].stored
    }
    return Pixels(
        np.concatenate([p.gpi for p in parts]), np.concatenate([p.step for p in parts]), stored
    )
