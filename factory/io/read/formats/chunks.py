"""Deflated HDF5 chunks, inflated here by libdeflate: three times as fast as the library's zlib."""

import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np

from factory.core.arrays import Array, UInt8
from factory.core.kernels import kernel, sped_up_by

SHUFFLE, DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
# Below this size a call for each chunk costs more than it saves.
SMALLEST_BYTES = 200_000
_KEPT_BYTES = 128_000_000
_ACCESS = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
_ACCESS.set_cache(0, 0, 0, 0.0)  # chunks are read raw, so HDF5 need not set up a cache for them

Corner = tuple[int, ...]


def opened(path: Path) -> AbstractContextManager[h5py.h5f.FileID]:
    """An HDF5 file, opened without `h5py.File`, which takes milliseconds to close."""
    return closing(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, _ACCESS))


def filters_of(dataset: h5py.h5d.DatasetID) -> list[int]:
    settings = dataset.get_create_plist()
    return [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]


def inflate(content: bytes, shape: tuple[int, ...], dtype: np.dtype[Any], shuffled: bool) -> Array:
    plain = deflate.zlib_decompress(content, math.prod(shape) * dtype.itemsize)
    if not shuffled or dtype.itemsize == 1:
        return np.frombuffer(plain, dtype).reshape(shape)
    values = np.empty(math.prod(shape), f"<u{dtype.itemsize}")
    _unshuffle(values, tuple(np.frombuffer(plain, np.uint8).reshape(dtype.itemsize, values.size)))
    return values.view(dtype).reshape(shape)


@dataclass
class Chunked:
    """A reader of boxes of a variable. Anything unusual is left to `library`, errors included.

    The chunks of the last box are kept, because the next one usually shares them.
    """

    dataset: h5py.h5d.DatasetID
    library: Callable[[Any], Any]
    _kept: dict[Corner, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._filters, self._dtype = filters_of(self.dataset), self.dataset.dtype
        self._chunk: tuple[int, ...] = self.dataset.get_create_plist().get_chunk()
        self._shape: tuple[int, ...] = self.dataset.shape

    def read(self, index: Any) -> Any:
        index = () if index is ... else index if isinstance(index, tuple) else (index,)
        index += (slice(None),) * (len(self._shape) - len(index))
        if self._filters in ([SHUFFLE, DEFLATE], [DEFLATE]) and (box := self._box(index)):
            try:
                values = self._assemble(box)
            except (deflate.DeflateError, OSError, RuntimeError, ValueError):
                return self.library(index)
            return values[tuple(0 if isinstance(at, int) else slice(None) for at in index)]
        return self.library(index)

    def _box(self, index: tuple[Any, ...]) -> list[range] | None:
        box = []
        for at, size in zip(index, self._shape, strict=True):
            if not isinstance(at, int | slice):
                return None
            box.append(range(size)[slice(at, at + 1) if isinstance(at, int) else at])
        return box if all(span and span.step == 1 for span in box) else None

    def _assemble(self, box: list[range]) -> Array:
        sides = list(zip(box, self._chunk, strict=True))
        corners = list(product(*(range(s.start - s.start % n, s.stop, n) for s, n in sides)))
        self._kept = {corner: self._kept[corner] for corner in corners if corner in self._kept}
        values = np.empty([len(span) for span in box], self._dtype)
        for corner in corners:
            chunk = self._kept[corner] if corner in self._kept else self._inflated(corner)
            if len(self._kept) * chunk.nbytes < _KEPT_BYTES:
                self._kept[corner] = chunk
            pairs = list(zip(box, corner, strict=True))
            source = chunk[tuple(slice(max(s.start - c, 0), s.stop - c) for s, c in pairs)]
            target = values[tuple(slice(max(c - s.start, 0), None) for s, c in pairs)]
            target[tuple(map(slice, source.shape))] = source
        return values

    def _inflated(self, corner: Corner) -> Array:
        skipped_filters, content = self.dataset.read_direct_chunk(corner)
        if skipped_filters:
            raise ValueError("the chunk is stored as it is")
        return inflate(content, self._chunk, self._dtype, SHUFFLE in self._filters)


@kernel
def _unshuffle_in_one_pass(values: Array, planes: tuple[UInt8, ...]) -> None:
    # A tuple's length is known to the compiler, which can then vectorise the loop.
    for i in range(values.size):
        value = np.int64(0)
        for byte in range(len(planes)):
            value |= np.int64(planes[byte][i]) << 8 * byte
        values[i] = value


@sped_up_by(_unshuffle_in_one_pass)
def _unshuffle(values: Array, planes: tuple[UInt8, ...]) -> None:
    """Fills `values` from their first bytes, their second bytes, and so on."""
    for byte, plane in enumerate(planes):
        values.view(np.uint8)[byte :: len(planes)] = plane
