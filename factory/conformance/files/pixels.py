"""Every stored value of a file, without reading the chunks that were never written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from factory.conformance.files.header import Header
from factory.core.arrays import Array, Int64
from factory.core.grid import Grid
from factory.io.read.formats.netcdf import open_netcdf

_VALUES_AT_ONCE = 1_000_000
_Block = tuple[tuple[int, ...], dict[str, Array]]


@dataclass(frozen=True)
class StoredValues:
    """The places and times at which any variable is not empty, with all variables as stored."""

    gpi: Int64
    step: Int64
    stored: Mapping[str, Array]


def read_pixels(
    path: Path, header: Header, fills: Mapping[str, Any], grid: Grid
) -> Iterator[StoredValues]:
    """The variables that `fills` names, wherever one is not empty, at the file's own positions."""
    lat, lon = (header.axes[name].astype(np.float64) for name in ("lat", "lon"))
    by_latitude, by_longitude = grid.point_at(lat, -180), grid.point_at(-90, lon)
    for corner, block in _blocks(path, header, fills):
        filled = reduce(np.logical_or, (block[name] != fill for name, fill in fills.items()))
        if not (flat := np.flatnonzero(filled)).size:
            continue
        stored = {name: values.take(flat) for name, values in block.items()}
        sides = [np.arange(at, at + n) for at, n in zip(corner, filled.shape, strict=True)]
        first = flat // (size := filled[0].size)
        within = flat - first * size
        if header.is_series:
            gpi = (by_latitude + by_longitude)[sides[0]]
            yield StoredValues(gpi.take(first), within + corner[1], stored)
        else:
            gpi = by_latitude[sides[1], None] + by_longitude[sides[2]]
            yield StoredValues(gpi.take(within), first + corner[0], stored)


def _blocks(path: Path, header: Header, fills: Mapping[str, Any]) -> Iterator[_Block]:
    if header.flavour.startswith("NETCDF4"):
        with h5py.File(path) as file:
            datasets = {name: file[name] for name in fills}
            shapes = {(dataset.shape, dataset.chunks) for dataset in datasets.values()}
            start_empty = all(datasets[name].fillvalue == fills[name] for name in fills)
            if start_empty and len(shapes) == 1 and (chunk := shapes.pop()[1]):
                yield from _written_chunks(datasets, chunk)
                return
    with open_netcdf(path) as opened:
        opened.set_auto_maskandscale(False)
        variables = {name: opened[name] for name in fills}
        first, *rest = next(iter(variables.values())).shape
        rows = max(_VALUES_AT_ONCE // max(int(np.prod(rest)), 1), 1)
        for row in range(0, first, rows):
            block = {name: np.asarray(v[row : row + rows]) for name, v in variables.items()}
            yield (row, *[0] * len(rest)), block


def _written_chunks(datasets: Mapping[str, Any], shape: tuple[int, ...]) -> Iterator[_Block]:
    corners: set[tuple[int, ...]] = set()
    for dataset in datasets.values():
        dataset.id.chunk_iter(lambda chunk: corners.add(chunk.chunk_offset))
    for corner in sorted(corners):
        box = tuple(slice(start, start + size) for start, size in zip(corner, shape, strict=True))
        yield corner, {name: dataset[box] for name, dataset in datasets.items()}


def joined(parts: Iterator[StoredValues]) -> Iterator[StoredValues]:
    """Small chunks together, so that the work on them is done in few calls."""
    pending: list[StoredValues] = []
    size = 0
    for part in parts:
        pending.append(part)
        if (size := size + part.gpi.size) > _VALUES_AT_ONCE / 4:
            yield concatenate(pending)
            pending, size = [], 0
    if size:
        yield concatenate(pending)


def concatenate(parts: list[StoredValues]) -> StoredValues:
    if len(parts) == 1:
        return parts[0]
    stored = {
        name: np.concatenate([part.stored[name] for part in parts]) for name in parts[0].stored
    }
    return StoredValues(
        np.concatenate([p.gpi for p in parts]), np.concatenate([p.step for p in parts]), stored
    )
