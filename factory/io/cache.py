"""The store of finished work: one file for each task, named by the task's key.

An entry is an SQLite table with a row for each block of packed arrays, so a task by cell reads its
own part of a task by days without touching the rest.
"""

import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import deflate
from pydantic import TypeAdapter

from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.errors import RunError
from factory.io.files import FileRecord, written_aside
from factory.io.packing import Packed, pack, unpack, unpack_joined

Columns = Mapping[str, Array]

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


class UnusableEntryError(RunError):
    """An entry that is damaged, or lacks what is needed. A new attempt will make another."""


class NewEntry:
    """An entry that is being written."""

    def __init__(self, key: str, database: sqlite3.Connection) -> None:
        self.key, self.result, self._database = key, TaskResult(), database

    def put(self, block: str, columns: Columns) -> None:
        self.result.blocks.append(block)
        _insert(self._database, block, pack(columns))


@dataclass(frozen=True)
class Cache:
    """A folder of finished tasks, each found by its key."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / f"tasks/{key}{_SUFFIX}"

    @contextmanager
    def create(self, key: str, is_large: bool = False) -> Iterator[NewEntry]:
        """Write a new entry, which exists only once the `with` block has completed."""
        page_size = 16384 if is_large else 1024  # few reads, or little waste
        try:
            with written_aside(self.path(key)) as path, closing(sqlite3.connect(path)) as database:
                database.executescript(
                    f"PRAGMA page_size={page_size};"
                    "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; BEGIN;"
                    "CREATE TABLE blocks (name PRIMARY KEY, crc, header, content)"
                )
                entry = NewEntry(key, database)
                yield entry
                _insert(database, _RESULT, Packed("", _RESULTS.dump_json(entry.result)))
                database.commit()
        except sqlite3.OperationalError as error:
            raise RunError(f"{self.folder}: cannot write to the cache: {error}.") from None

    def result(self, key: str) -> TaskResult | None:
        """A task's result; None if the task has yet to be done."""
        try:
            return self.stored_result(key) if self.path(key).exists() else None
        except UnusableEntryError:
            return None

    def stored_result(self, key: str) -> TaskResult:
        return _RESULTS.validate_json(self._stored(key, [_RESULT])[0].content)

    def read(self, key: str, block: str) -> dict[str, Array]:
        return unpack(self._stored(key, [block])[0])

    def read_joined(self, parts: Sequence[tuple[str, str]]) -> dict[str, Array]:
        """The rows of some blocks with the same columns, by key and name."""
        blocks: list[Packed] = []
        for key, own in groupby(parts, itemgetter(0)):
            blocks += self._stored(key, [name for _, name in own])
        return unpack_joined(blocks)

    def remove(self, key: str) -> None:
        self.path(key).unlink(missing_ok=True)

    def keep_only(self, keys: Collection[str]) -> None:
        for path in (self.folder / "tasks").glob(f"*{_SUFFIX}"):
            if path.stem not in keys:
                path.unlink()

    def _stored(self, key: str, blocks: Sequence[str]) -> list[Packed]:
        path = self.path(key)
        address = f"{path.as_uri()}?mode=ro&immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                return [_select(database, block) for block in blocks]
        except (sqlite3.DatabaseError, ValueError, TypeError):
            path.unlink(missing_ok=True)
            raise UnusableEntryError(f"{path}: this cache entry is damaged or gone.") from None


def _insert(database: sqlite3.Connection, block: str, packed: Packed) -> None:
    row = block, _checksum(block, packed), *packed
    database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?)", row)


def _select(database: sqlite3.Connection, block: str) -> Packed:
    query = "SELECT crc, header, content FROM blocks WHERE name = ?"
    row = database.execute(query, (block,)).fetchone()
    if not row or row[0] != _checksum(block, packed := Packed(*row[1:])):
        raise ValueError(f"the block {block} is missing, or its checksum is wrong")
    return packed


def _checksum(block: str, packed: Packed) -> int:
    return int(deflate.crc32(packed.content, deflate.crc32(f"{block} {packed.header}".encode())))
