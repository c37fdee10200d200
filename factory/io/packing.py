"""Arrays as compressed bytes, for the cache.

Each array is split into planes: the first bytes of all its values, the second bytes, and so on.
Most planes of a flag, a day or a pixel's number hold one byte throughout, and are left out.
The others are compressed together by Zstandard.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from factory.core.arrays import Array, UInt8
from factory.core.kernels import kernel, sped_up_by

_WORDS = {size: np.dtype(f"u{size}") for size in (1, 2, 4, 8)}


class Packed(NamedTuple):
    """Some named arrays. The header is JSON, with a `_Packing` for each name."""

    header: str
    content: bytes


class _Packing(NamedTuple):
    """How one array is stored. `varying` has the bits in which a value differs from the first."""

    dtype: str
    shape: Sequence[int]
    first: int
    varying: int


def pack(columns: Mapping[str, Array]) -> Packed:
    header, end = {}, 0
    planes = np.empty(sum(array.nbytes for array in columns.values()), np.uint8)
    for name, array in columns.items():
        words = _words(np.ascontiguousarray(array[:1] if array.strides == (0,) else array))
        varying, size = _split(words, planes[end:]) if words.size else (0, 0)
        header[name] = (
            array.dtype.str,
            array.shape,
            int(words[0]) if words.size else 0,
            int(varying),
        )
        end += size
    return Packed(json.dumps(header), _codec().encode(planes[:end]) if end else b"")


def unpack(packed: Packed) -> dict[str, Array]:
    header = _header(packed)
    columns = {name: np.empty(own.shape, own.dtype) for name, own in header.items()}
    _unpack_into(columns, header, packed.content)
    return columns


def unpack_joined(parts: Sequence[Packed]) -> dict[str, Array]:
    """The rows of several tables, whose columns have one axis.

    A column that has one value throughout comes as a view of that value.
    """
    headers = list(map(_header, parts))
    lengths = [next(iter(header.values())).shape[0] for header in headers]
    columns, constants, start = {}, {}, 0
    for name, first in headers[0].items():
        pieces = [header[name] for header in headers]
        if any(own.dtype != first.dtype for own in pieces):
            raise ValueError(f"the parts of {name} differ in type")
        if any(own.varying or own.first != first.first for own in pieces):
            columns[name] = np.empty(sum(lengths), first.dtype)
        else:
            _words(value := np.empty(1, first.dtype))[0] = first.first
            constants[name] = np.broadcast_to(value, sum(lengths))
    for part, header, length in zip(parts, headers, lengths, strict=True):
        own = {name: column[start : start + length] for name, column in columns.items()}
        _unpack_into(own, header, part.content)
        start += length
    return columns | constants


def _header(packed: Packed) -> dict[str, _Packing]:
    return {name: _Packing(*own) for name, own in json.loads(packed.header).items()}


def _unpack_into(
    columns: Mapping[str, Array], header: Mapping[str, _Packing], content: bytes
) -> None:
    planes, start = np.frombuffer(_codec().decode(content) if content else b"", np.uint8), 0
    for name, column in columns.items():
        first, varying = np.uint64(header[name].first), np.uint64(header[name].varying)
        start += _join(_words(column), planes[start:], first, varying)


@cache
def _codec() -> Any:
    import numcodecs  # slow to import

    return numcodecs.Zstd(1)  # its Blosc takes a semaphore in each worker, which a killed one leaks


def _words(array: Array) -> Array:
    """A flat view of a contiguous array as unsigned integers."""
    return array.ravel().view(_WORDS[math.gcd(array.itemsize, 8)])


@kernel
def _split_in_loops(words: Array, planes: UInt8) -> tuple[np.uint64, int]:
    varying, end, first = np.uint64(0), 0, words[0]
    for i in range(words.size):
        varying |= np.uint64(words[i] ^ first)
    for byte in range(words.itemsize):
        shift = np.uint64(8 * byte)
        if varying >> shift & np.uint64(255):
            plane = planes[end : end + words.size]
            for i in range(words.size):
                plane[i] = words[i] >> shift
            end += words.size
    return varying, end


@sped_up_by(_split_in_loops)
def _split(words: Array, planes: UInt8) -> tuple[np.uint64, int]:
    """Writes the planes that vary. Returns the bits that vary, and the number of bytes written."""
    varying, end = np.uint64(np.bitwise_or.reduce(words ^ words[0])), 0
    for shift in _shifts(varying):
        planes[end : end + words.size] = words >> shift
        end += words.size
    return varying, end


@kernel
def _join_in_loops(words: Array, planes: UInt8, first: np.uint64, varying: np.uint64) -> int:
    start = 0
    for i in range(words.size):
        words[i] = first & ~varying
    for byte in range(words.itemsize):
        shift = np.uint64(8 * byte)
        if varying >> shift & np.uint64(255):
            plane = planes[start : start + words.size]
            for i in range(plane.size):
                words[i] |= np.uint64(plane[i]) << shift
            start += words.size
    return start


@sped_up_by(_join_in_loops)
def _join(words: Array, planes: UInt8, first: np.uint64, varying: np.uint64) -> int:
    """Fills `words` from their planes. Returns the number of bytes that were read."""
    words[:], start = first & ~varying, 0
    for shift in _shifts(varying):
        words |= planes[start : start + words.size].astype(words.dtype) << shift
        start += words.size
    return start


def _shifts(varying: np.uint64) -> list[int]:
    return [shift for shift in range(0, 64, 8) if int(varying) >> shift & 255]
