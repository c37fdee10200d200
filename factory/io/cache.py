"""The store of finished work: one file for each task, named by the task's key.

An entry is an SQLite file of named blocks. A block is a few compressed arrays with a checksum, so
a task by cell reads its own part of a task by days, and the reverse, without touching the rest.
"""

import json
import sqlite3
import struct
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import blosc
import deflate
import numpy as np
from pydantic import TypeAdapter

from factory.errors import RunError
from factory.io.files import FileRecord, written_aside
from factory.io.tally import Tally
from factory.methods.arrays import Array

Columns = Mapping[str, Array]

blosc.set_nthreads(1)  # the workers are the parallelism
_RECEIPT = "receipt"
_SUFFIX = ".entry"
_LONG = 3000


@dataclass
class Receipt:
    """What a task did: its counts by step, the files it read and wrote, the blocks it stored."""

    ledger: dict[str, Tally] = field(default_factory=dict)
    inputs: list[FileRecord] = field(default_factory=list)
    outputs: list[FileRecord] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


_RECEIPTS = TypeAdapter(Receipt)


class DamagedEntryError(RunError):
    """An entry could not be read back. It has been removed, so a new attempt redoes it."""


class NewEntry:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.receipt = Receipt()

    def put(self, name: str, columns: Columns) -> None:
        self.receipt.blocks.append(name)
        self._insert(name, _encode(columns))

    def _insert(self, name: str, content: bytes) -> None:
        row = (name, deflate.crc32(content), content)
        self._database.execute("INSERT INTO blocks VALUES (?, ?, ?)", row)


@dataclass(frozen=True)
class Cache:
    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / "tasks" / f"{key}{_SUFFIX}"

    @contextmanager
    def create(self, key: str) -> Iterator[NewEntry]:
        """The entry exists only once the block has completed."""
        try:
            with written_aside(self.path(key)) as path, closing(sqlite3.connect(path)) as database:
                database.executescript(
                    "PRAGMA page_size=16384; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;"
                    "CREATE TABLE blocks (name TEXT PRIMARY KEY, crc INTEGER, content BLOB)"
                )
                entry = NewEntry(database)
                yield entry
                entry._insert(_RECEIPT, _RECEIPTS.dump_json(entry.receipt))
                database.commit()
        except sqlite3.OperationalError as error:
            raise RunError(f"{self.folder}: cannot write to the cache: {error}.") from None

    def receipt(self, key: str) -> Receipt | None:
        """None if the task has yet to be done."""
        try:
            return self.stored_receipt(key) if self.path(key).exists() else None
        except DamagedEntryError:
            return None

    def stored_receipt(self, key: str) -> Receipt:
        return _RECEIPTS.validate_json(self._contents(key, [_RECEIPT])[0])

    def read(self, key: str, name: str) -> dict[str, Array]:
        return self.read_joined([(key, name)])

    def read_joined(self, parts: Sequence[tuple[str, str]]) -> dict[str, Array]:
        """Blocks of the same columns, by key and name, joined along their first axis."""
        contents = (
            content
            for key, own in groupby(parts, itemgetter(0))
            for content in self._contents(key, [name for _, name in own])
        )
        return _decode([_frames(content) for content in contents])

    def keep_only(self, keys: Collection[str]) -> None:
        for path in (self.folder / "tasks").glob(f"*{_SUFFIX}"):
            if path.stem not in keys:
                path.unlink()

    def _contents(self, key: str, names: Sequence[str]) -> list[bytes]:
        path = self.path(key)
        try:
            with closing(
                sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)
            ) as database:
                query = "SELECT crc, content FROM blocks WHERE name = ?"
                rows = [database.execute(query, (name,)).fetchone() for name in names]
        except (sqlite3.DatabaseError, UnicodeDecodeError):
            rows = [None]
        if all(
            row and isinstance(row[1], bytes) and deflate.crc32(row[1]) == row[0] for row in rows
        ):
            return [row[1] for row in rows]
        path.unlink(missing_ok=True)
        raise DamagedEntryError(f"{path}: this cache entry is damaged or gone.")


def _encode(columns: Columns) -> bytes:
    arrays = {name: np.ascontiguousarray(array) for name, array in columns.items()}
    frames = [_compressed(array.reshape(-1)) for array in arrays.values()]
    described = zip(arrays.items(), frames, strict=True)
    header = json.dumps([(n, a.dtype.str, a.shape, len(frame)) for (n, a), frame in described])
    return b"".join([struct.pack("<I", len(header)), header.encode(), *frames])


def _compressed(values: Array) -> bytes:
    """A long column of one value, such as a model's noise, is stored as that value."""
    if values.size > _LONG:
        bits = values.view(f"u{values.itemsize}")
        if bits[0] == bits[-1] and (bits == bits[0]).all():
            return values[:1].tobytes()
    return bytes(blosc.compress(values.view(np.uint8), values.itemsize, 5, cname="lz4"))


class _Frame(NamedTuple):
    dtype: str
    shape: list[int]
    content: memoryview


def _frames(content: bytes) -> dict[str, _Frame]:
    at = 4 + struct.unpack_from("<I", content)[0]
    frames = {}
    for name, dtype, shape, size in json.loads(content[4:at]):
        frames[name] = _Frame(dtype, shape, memoryview(content)[at : at + size])
        at += size
    return frames


def _decode(blocks: Sequence[Mapping[str, _Frame]]) -> dict[str, Array]:
    columns = {}
    for name, first in blocks[0].items():
        frames = [block[name] for block in blocks]
        if any((f.dtype, f.shape[1:]) != (first.dtype, first.shape[1:]) for f in frames):
            raise ValueError(f"the blocks differ in the type or the shape of {name}")
        columns[name] = np.empty([sum(f.shape[0] for f in frames), *first.shape[1:]], first.dtype)
        column, row = columns[name], 0
        address, row_bytes = column.ctypes.data, column[:1].nbytes
        for frame in frames if row_bytes else ():
            if len(frame.content) == column.itemsize:  # blosc's header alone is longer
                column[row : row + frame.shape[0]] = np.frombuffer(frame.content, column.dtype)
            else:
                blosc.decompress_ptr(frame.content, address + row * row_bytes)
            row += frame.shape[0]
    return columns
