"""The store of finished work: one file for each task, named by the task's key.

An entry is an SQLite table with a row for each array, compressed by LZ4. Arrays are grouped in
named blocks, so a task by cell reads its own part of a task by days without touching the rest.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import deflate
import numcodecs
import numpy as np
from pydantic import TypeAdapter

from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.errors import RunError
from factory.io.files import FileRecord, written_aside

Columns = Mapping[str, Array]

_CODEC = numcodecs.LZ4()  # its Blosc takes a semaphore in each worker, which a killed one leaks
_RESULT = "result"
_SUFFIX = ".entry"


@dataclass
class TaskResult:
    """A task's record: its counts by step, the files it read and wrote, the blocks it stored."""

    counts_by_step: dict[str, DropCounts] = field(default_factory=dict)
    inputs: list[FileRecord] = field(default_factory=list)
    outputs: list[FileRecord] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


_RESULTS = TypeAdapter(TaskResult)


class DamagedEntryError(RunError):
    """An entry that could not be read back. It has been removed, so a new attempt redoes it."""


@dataclass(frozen=True)
class _StoredArray:
    """An array as the cache holds it, still compressed."""

    name: str
    dtype: str
    shape: list[int]
    content: bytes

    def decode_into(self, array: Array) -> Array:
        if array.size:
            _CODEC.decode(self.content, array)
        return array


class NewEntry:
    """An entry that is being written."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.result = TaskResult()

    def put(self, block: str, columns: Columns) -> None:
        self.result.blocks.append(block)
        for name, array in columns.items():
            dtype, shape = array.dtype.str, json.dumps(array.shape)
            content = _CODEC.encode(np.ascontiguousarray(array)) if array.size else b""
            crc = _checksum(block, name, len(columns), dtype, shape, content)
            row = (block, name, dtype, shape, crc, content)
            self._database.execute("INSERT INTO arrays VALUES (?, ?, ?, ?, ?, ?)", row)


@dataclass(frozen=True)
class Cache:
    """A folder of finished tasks, each found by its key."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / "tasks" / f"{key}{_SUFFIX}"

    @contextmanager
    def create(self, key: str) -> Iterator[NewEntry]:
        """Write a new entry, which exists only once the `with` block has completed."""
        try:
            with written_aside(self.path(key)) as path, closing(sqlite3.connect(path)) as database:
                database.executescript(
                    "PRAGMA page_size=16384; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;"
                    "CREATE TABLE arrays (block, name, dtype, shape, crc, content);"
                    "CREATE INDEX by_block ON arrays (block)"
                )
                entry = NewEntry(database)
                yield entry
                text = _RESULTS.dump_json(entry.result)
                entry.put(_RESULT, {"json": np.frombuffer(text, np.uint8)})
                database.commit()
        except sqlite3.OperationalError as error:
            raise RunError(f"{self.folder}: cannot write to the cache: {error}.") from None

    def result(self, key: str) -> TaskResult | None:
        """A task's result; None if the task has yet to be done."""
        try:
            return self.stored_result(key) if self.path(key).exists() else None
        except DamagedEntryError:
            return None

    def stored_result(self, key: str) -> TaskResult:
        return _RESULTS.validate_json(self.read(key, _RESULT)["json"].tobytes())

    def read(self, key: str, block: str) -> dict[str, Array]:
        stored = self._stored(key, [block])
        return {own.name: own.decode_into(np.empty(own.shape, own.dtype)) for own in stored}

    def read_joined(self, parts: Sequence[tuple[str, str]]) -> dict[str, Array]:
        """Blocks of the same columns, by key and name, joined along their first axis."""
        pieces = defaultdict(list)
        for key, blocks in groupby(parts, itemgetter(0)):
            for piece in self._stored(key, [name for _, name in blocks]):
                pieces[piece.name].append(piece)
        return {name: _joined(own) for name, own in pieces.items()}

    def keep_only(self, keys: Collection[str]) -> None:
        for path in (self.folder / "tasks").glob(f"*{_SUFFIX}"):
            if path.stem not in keys:
                path.unlink()

    def _stored(self, key: str, blocks: Sequence[str]) -> list[_StoredArray]:
        path = self.path(key)
        address = f"{path.as_uri()}?mode=ro&immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                return [array for block in blocks for array in _read_block(database, block)]
        except (sqlite3.DatabaseError, ValueError, TypeError):
            path.unlink(missing_ok=True)
            raise DamagedEntryError(f"{path}: this cache entry is damaged or gone.") from None


def _read_block(database: sqlite3.Connection, block: str) -> Iterator[_StoredArray]:
    query = "SELECT name, dtype, shape, crc, content FROM arrays WHERE block = ? ORDER BY rowid"
    if not (rows := database.execute(query, (block,)).fetchall()):
        raise ValueError(f"there is no block {block}")
    for name, dtype, shape, crc, content in rows:
        if crc != _checksum(block, name, len(rows), dtype, shape, content):
            raise ValueError(f"the checksum of {name} is wrong")
        yield _StoredArray(name, dtype, json.loads(shape), content)


def _joined(pieces: Sequence[_StoredArray]) -> Array:
    """Pieces of one type, each decompressed straight into its place."""
    lengths = [piece.shape[0] for piece in pieces]
    whole = np.empty((sum(lengths), *pieces[0].shape[1:]), pieces[0].dtype)
    for piece, part in zip(pieces, np.split(whole, np.cumsum(lengths)[:-1]), strict=True):
        piece.decode_into(part)
    return whole


def _checksum(block: str, name: str, count: int, dtype: str, shape: str, content: bytes) -> int:
    """The CRC of a row and of the `count` of rows in its block, so that a lost row shows too."""
    described = repr((block, name, count, dtype, shape)).encode()
    return int(deflate.crc32(content, deflate.crc32(described)))
