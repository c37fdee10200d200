"""A test for truncated NetCDF-3 files, of whose missing end the library silently reads zeros."""

import math
from typing import BinaryIO

_TYPE_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def is_whole(stream: BinaryIO) -> bool:
    """Whether the file reaches as far as its header says."""
    size = stream.seek(0, 2)
    try:
        return _Header(stream, size).end_of_data() <= size
    except (EOFError, LookupError):
        return False


class _Header:
    """After the NetCDF classic format specification, for its versions 1, 2 and 5."""

    def __init__(self, stream: BinaryIO, size: int) -> None:
        self._stream, self._size = stream, size
        stream.seek(3)
        version = self._integer(1)
        self._count_width, self._offset_width = 8 if version == 5 else 4, 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        dimensions = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(dimensions) for _ in self._list()]
        slabs = [size for _, size, in_records in variables if in_records]
        stride = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))
        ends = (
            begin + size + (records - 1) * stride if in_records else begin + size
            for begin, size, in_records in variables
            if records or not in_records
        )
        return max(ends, default=0)

    def _dimension(self) -> int:
        self._skip(self._count())
        return self._count()

    def _variable(self, dimensions: list[int]) -> tuple[int, int, bool]:
        """Where it begins, its size (in one record), and whether it has the unlimited dimension."""
        self._skip(self._count())
        shape = [dimensions[self._count()] for _ in range(self._count())]
        self._skip_attributes()
        size = _TYPE_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self._count()
        return self._integer(self._offset_width), size, 0 in shape

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_TYPE_SIZES[self._integer(4)] * self._count())

    def _list(self) -> range:
        self._integer(4)
        return range(self._count())

    def _count(self) -> int:
        return self._integer(self._count_width)

    def _integer(self, width: int) -> int:
        if len(content := self._stream.read(width)) < width:
            raise EOFError
        return int.from_bytes(content)

    def _skip(self, size: int) -> None:
        self._stream.seek(min(_padded(size), self._size), 1)


def _padded(size: int) -> int:
    return size + -size % 4
